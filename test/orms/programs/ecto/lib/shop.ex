defmodule Shop.Repo do
  use Ecto.Repo, otp_app: :shop, adapter: Ecto.Adapters.Postgres
end

defmodule Shop do
  import String, only: [to_integer: 1]
  alias Shop.Repo

  def main([release, set_up]) do
    if set_up == "bare", do: Application.delete_env(:shop, Repo)
    # Ecto takes the rest of the connection from the environment, but has a default of its own for the port.
    port = to_integer(System.fetch_env!("PGPORT"))
    {:ok, _} = Repo.start_link(port: port, database: System.fetch_env!("PGDATABASE"), pool_size: 1)
    schema = if release == "old", do: Shop.OldAccount, else: Shop.Account
    for line <- IO.stream(), do: line |> String.split() |> answer(schema) |> Enum.join(" ") |> IO.puts()
  end

  defp answer(words, schema) do
    case request(words, schema) do
      {:ok, values} -> ["ok" | values]
      {:error, %Ecto.Changeset{errors: [{_, {_, details}}]}} -> ["refused", details[:constraint_name]]
    end
  rescue
    error in Postgrex.Error -> ["error", error.postgres.pg_code, error.postgres.message]
    DBConnection.EncodeError -> ["error", "EncodeError"]
    error in Ecto.ConstraintError -> ["error", "unmatched", error.constraint]
  end

  defp request(["create", login, cents], schema) do
    changeset = schema.changeset(struct(schema), login: login, amount: div(to_integer(cents), schema.unit()))
    with {:ok, account} <- Repo.insert(changeset), do: {:ok, [account.id, account.state, account.visits]}
  end

  defp request(["read", id], schema) do
    account = Repo.get!(schema, id)
    {:ok, [account.login, account.state, account.amount * schema.unit(), account.visits]}
  end

  defp request(["save", id, login, state, cents, visits], schema) do
    changes = [login: login, state: state, amount: div(to_integer(cents), schema.unit()), visits: to_integer(visits)]

    Repo.transact(fn ->
      with {:ok, _} <- schema |> Repo.get!(id) |> schema.changeset(changes) |> Repo.update(), do: {:ok, []}
    end)
  end

  defp request(["order", id], _schema) do
    with {:ok, order} <- Repo.insert(Shop.Order.changeset(account_id: to_integer(id))), do: {:ok, [order.id]}
  end
end
