# config/initializers/bellows.rb
require "active_record/connection_adapters/postgresql_adapter"

module BellowsColumns
  WRAPPED_DEFAULT = /\A\s*CASE\s+WHEN \(set_config\(\('bellows\..*? THEN (.*)\n    ELSE /m

  private

  # Each row starts with a column's name, type and default.
  def column_definitions(table)
    super.filter_map do |name, type, default, *rest|
      [name, type, default&.slice(WRAPPED_DEFAULT, 1) || default, *rest] unless name.start_with?("_bellows_")
    end
  end
end

ActiveRecord::ConnectionAdapters::PostgreSQLAdapter.prepend(BellowsColumns)
