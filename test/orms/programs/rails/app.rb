require "active_record"
require "yaml"

OLD = ARGV[0] == "old"
GUIDE = ARGV[1] == "guide"
LOGIN, STATE, AMOUNT, UNIT = OLD ? [:email, :status, :dollars, 100] : [:login, :state, :cents, 1]

require_relative "initializer" if GUIDE
ActiveRecord::Base.establish_connection(GUIDE ? YAML.load_file("database.yml")["production"] : { adapter: "postgresql" })

class ApplicationRecord < ActiveRecord::Base
  self.abstract_class = true
end

if OLD
  class Account < ApplicationRecord; end
  class Order < ApplicationRecord; end
else
  class Account < ApplicationRecord
    self.ignored_columns += %w[email status dollars nickname]
    attribute :id, :big_integer
    attribute :visits, :big_integer
    attribute :state, default: "open"
  end

  class Order < ApplicationRecord
    attribute :account_id, :big_integer
  end
end

def answer(request, *words)
  case request
  when "create"
    account = Account.new(LOGIN => words[0], AMOUNT => words[1].to_i / UNIT)
    account.nickname = "nick" if OLD
    account.save!
    [account.id, account[STATE], account.visits]
  when "read"
    account = Account.find(words[0])
    [account[LOGIN], account[STATE], account[AMOUNT] * UNIT, account.visits]
  when "save"
    id, login, state, cents, visits = words
    Account.transaction { Account.find(id).update!(LOGIN => login, STATE => state, AMOUNT => cents.to_i / UNIT, visits: visits) }
    []
  when "order"
    [Order.create!(account_id: words[0]).id]
  end
end

$stdout.sync = true
$stdin.each_line do |line|
  puts ["ok", *answer(*line.split)].join(" ")
rescue ActiveRecord::StatementInvalid => error
  error = error.cause until error.is_a?(PG::Error)
  constraint, state, message =
    [PG::PG_DIAG_CONSTRAINT_NAME, PG::PG_DIAG_SQLSTATE, PG::PG_DIAG_MESSAGE_PRIMARY].map { error.result.error_field(_1) }
  puts constraint ? "refused #{constraint}" : "error #{state} #{message}"
end
