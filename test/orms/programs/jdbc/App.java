import java.sql.*;
import java.util.*;
import org.postgresql.util.PSQLException;

public class App {
  static Connection db;
  static boolean old;
  static String login, state, amount;
  static long unit;

  public static void main(String[] args) throws SQLException {
    old = args[0].equals("old");
    login = old ? "email" : "login";
    state = old ? "status" : "state";
    amount = old ? "dollars" : "cents";
    unit = old ? 100 : 1;

    var env = System.getenv();
    var properties = new Properties();
    properties.setProperty("user", env.get("PGUSER"));
    properties.setProperty("password", env.get("PGPASSWORD"));
    if (args[1].equals("guide")) {
      properties.setProperty("prepareThreshold", "0");
    }
    var url = "jdbc:postgresql://%s:%s/%s".formatted(env.get("PGHOST"), env.get("PGPORT"), env.get("PGDATABASE"));
    db = DriverManager.getConnection(url, properties);
    db.setAutoCommit(false);

    for (var lines = new Scanner(System.in); lines.hasNextLine(); ) {
      try {
        var answer = answer(lines.nextLine().split(" "));
        db.commit();
        System.out.println("ok " + answer);
      } catch (PSQLException error) {
        db.rollback();
        var server = error.getServerErrorMessage();
        if (server == null) throw error;
        if (server.getConstraint() != null) System.out.println("refused " + server.getConstraint());
        else System.out.println("error " + server.getSQLState() + " " + server.getMessage());
      }
    }
  }

  static String answer(String[] words) throws SQLException {
    if (words[0].equals("create")) {
      var sql = old
          ? "insert into accounts (email, dollars, nickname) values (?, ?, 'nick')"
          : "insert into accounts (login, cents) values (?, ?)";
      var row = write(sql, words[1], Long.parseLong(words[2]) / unit);
      return row.get("id") + " " + row.get(state) + " " + row.get("visits");
    }
    long id = Long.parseLong(words[1]);
    if (words[0].equals("order")) return write("insert into orders (account_id) values (?)", id).get("id");

    Map<String, String> row;
    try (var select = db.prepareStatement("select * from accounts where id = ?")) {
      select.setLong(1, id);
      row = first(select.executeQuery());
    }
    if (words[0].equals("read")) {
      long cents = Long.parseLong(row.get(amount)) * unit;
      return row.get(login) + " " + row.get(state) + " " + cents + " " + row.get("visits");
    }
    var sql = "update accounts set %s = ?, %s = ?, %s = ?, visits = ? where id = ?".formatted(login, state, amount);
    write(sql, words[2], words[3], Long.parseLong(words[4]) / unit, Long.parseLong(words[5]), id);
    return "";
  }

  /** For generated keys, the driver adds RETURNING *. */
  static Map<String, String> write(String sql, Object... values) throws SQLException {
    try (var statement = db.prepareStatement(sql, Statement.RETURN_GENERATED_KEYS)) {
      for (int i = 0; i < values.length; i++) statement.setObject(i + 1, values[i]);
      statement.executeUpdate();
      return first(statement.getGeneratedKeys());
    }
  }

  static Map<String, String> first(ResultSet rows) throws SQLException {
    rows.next();
    var row = new HashMap<String, String>();
    var columns = rows.getMetaData();
    for (int i = 1; i <= columns.getColumnCount(); i++) row.put(columns.getColumnName(i), rows.getString(i));
    return row;
  }
}
