import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.ResultSetMetaData;
import java.util.StringJoiner;

/**
 * Lets test_clients.py use JDBC.  A request is one line of fields between tabs: "columns" and a
 * view, "describe" and a statement, or a statement and its parameters.  The reply is a line for each
 * row, then an empty line.
 */
public class JdbcClient {
    public static void main(String[] arguments) throws Exception {
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
        try (Connection connection = DriverManager.getConnection(arguments[0], "postgres", System.getenv("PGPASSWORD"))) {
            for (String line = input.readLine(); line != null; line = input.readLine()) {
                String[] request = line.split("\t");
                if (request[0].equals("columns")) {
                    listColumns(connection, request[1]);
                } else if (request[0].equals("describe")) {
                    describe(connection, request[1]);
                } else {
                    query(connection, request);
                }
                System.out.println();
            }
        }
    }

    static void listColumns(Connection connection, String view) throws Exception {
        try (ResultSet columns = connection.getMetaData().getColumns(null, "public", view, null)) {
            while (columns.next()) {
                System.out.println(columns.getString("COLUMN_NAME") + "\t" + columns.getString("TYPE_NAME"));
            }
        }
    }

    static void describe(Connection connection, String sql) throws Exception {
        try (PreparedStatement statement = connection.prepareStatement(sql)) {
            ResultSetMetaData columns = statement.getMetaData();
            for (int i = 1; i <= columns.getColumnCount(); i++) {
                System.out.println(columns.getColumnName(i) + "\t" + columns.getColumnTypeName(i));
            }
        }
    }

    static void query(Connection connection, String[] request) throws Exception {
        try (PreparedStatement statement = connection.prepareStatement(request[0])) {
            for (int i = 1; i < request.length; i++) {
                statement.setObject(i, request[i].matches("[0-9]+") ? Integer.valueOf(request[i]) : request[i]);
            }
            ResultSet rows = statement.executeQuery();
            while (rows.next()) {
                StringJoiner row = new StringJoiner("\t");
                for (int i = 1; i <= rows.getMetaData().getColumnCount(); i++) {
                    row.add(String.valueOf(rows.getObject(i)));
                }
                System.out.println(row);
            }
        }
    }
}
