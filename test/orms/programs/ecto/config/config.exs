import Config

config :logger, level: :none
config :shop, Shop.Repo, prepare: :unnamed
