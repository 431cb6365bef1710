defmodule Shop.MixProject do
  use Mix.Project

  def project do
    [app: :shop, version: "0.1.0", elixir: "~> 1.15", deps: [{:ecto_sql, "~> 3.14"}, {:postgrex, "~> 0.22"}]]
  end

  def application, do: [extra_applications: [:logger]]
end
