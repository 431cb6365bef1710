defmodule Shop.OldAccount do
  use Ecto.Schema
  import Ecto.Changeset

  schema "accounts" do
    field :login, :string, source: :email
    field :state, :string, source: :status, read_after_writes: true
    field :amount, :integer, source: :dollars
    field :nickname, :string, default: "nick"
    field :visits, :integer, read_after_writes: true
  end

  def unit, do: 100

  def changeset(account, changes) do
    account
    |> change(changes)
    |> unique_constraint(:login, name: :accounts_email_key)
    |> check_constraint(:visits, name: :accounts_visits_check)
  end
end

defmodule Shop.Account do
  use Ecto.Schema

  schema "accounts" do
    field :login, :string
    field :state, :string, read_after_writes: true
    field :amount, :integer, source: :cents
    field :visits, :integer, read_after_writes: true
  end

  def unit, do: 1

  defdelegate changeset(account, changes), to: Shop.OldAccount
end

defmodule Shop.Order do
  use Ecto.Schema
  import Ecto.Changeset

  schema "orders" do
    field :account_id, :id
  end

  def changeset(changes), do: %__MODULE__{} |> change(changes) |> foreign_key_constraint(:account_id)
end
