package dev.enlist.conformance.servers;

import dev.enlist.test.TestDatabase;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.ConnectionFactories;
import io.r2dbc.spi.ConnectionFactoryOptions;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CopyOnWriteArrayList;

/**
 * PgBouncer in transaction mode, in front of one test's database. PgBouncer does not pass a client's search_path on, so
 * the schema is set on its own connections to the server. Where it is not installed, the test is skipped.
 */
public final class PgBouncerServer implements AutoCloseable {

    /** Says that the first PgBouncer on the PATH keeps track of prepared statements, as those since 1.24 do by default. */
    static final boolean RECENT = Boolean.getBoolean("enlist.pgbouncer.recent");

    private static final String SETTING = RECENT ? "" : "&preparedStatementCacheQueries=0";

    private final TestDatabase database;
    private final ServerProcess process;
    private final List<ConnectionPool> pools = new CopyOnWriteArrayList<>();

    private PgBouncerServer(TestDatabase database, ServerProcess process) {
        this.database = database;
        this.process = process;
    }

    /** Starts one that shares this many server connections among all its clients, using them in turn. */
    public static PgBouncerServer inFrontOf(TestDatabase database, int serverConnections) {
        String program = ServerProcess.find("pgbouncer", "pgbouncer");
        ConnectionFactoryOptions server = ConnectionFactoryOptions.parse(database.r2dbcUrl());
        Object user = server.getRequiredValue(ConnectionFactoryOptions.USER);
        Object password = server.getValue(ConnectionFactoryOptions.PASSWORD);
        String target = "host=" + database.server().host()
                + " port=" + database.server().port()
                + " dbname="
                + quote(Objects.requireNonNullElse(server.getValue(ConnectionFactoryOptions.DATABASE), user))
                + " user=" + quote(user)
                + (password == null ? "" : " password=" + quote(password))
                + " connect_query='set search_path = " + database.schema() + "'";
        ServerProcess process = new ServerProcess("pgbouncer");
        String configuration = """
                [databases]
                test = %s
                [pgbouncer]
                listen_addr = %s
                listen_port = %d
                unix_socket_dir =
                auth_type = any
                pool_mode = transaction
                default_pool_size = %d
                max_client_conn = 300
                server_round_robin = 1
                server_tls_sslmode = prefer
                ignore_startup_parameters = extra_float_digits
                """.formatted(target, ServerProcess.HOST, process.port, serverConnections);
        List<String> command = new ArrayList<>(List.of(program));
        if (ServerProcess.AS_ROOT) {
            // It refuses to run as root, and changes user after reading its configuration.
            command.addAll(List.of("-u", "nobody"));
        }
        command.add(process.write("pgbouncer.ini", configuration).toString());
        process.start(command, "process up");
        return new PgBouncerServer(database, process);
    }

    private static String quote(Object value) {
        return "'" + value.toString().replace("'", "''") + "'";
    }

    public int port() {
        return process.port;
    }

    /** A URL without a pool. It ends in a query, so append options with {@code &}. */
    public String r2dbcUrl() {
        return "r2dbc:postgresql://test@" + ServerProcess.HOST + ":" + port() + "/test?applicationName="
                + database.schema();
    }

    /** The test's database, with pools and a relay that lead here and have the one setting. */
    public TestDatabase database() {
        return database.through(r2dbcUrl() + SETTING);
    }

    /** A new pool through PgBouncer, with the driver's named prepared statements turned off. */
    public ConnectionPool pool(int size) {
        return pool(size, SETTING);
    }

    /** A new pool through PgBouncer, with this text appended to {@link #r2dbcUrl()}. */
    public ConnectionPool pool(int size, String urlOptions) {
        ConnectionPool pool =
                new ConnectionPool(ConnectionPoolConfiguration.builder(ConnectionFactories.get(r2dbcUrl() + urlOptions))
                        .initialSize(0)
                        .maxSize(size)
                        .build());
        pools.add(pool);
        return database.track(pool);
    }

    /** Runs the database's clean check while the pools still work, then closes them and stops PgBouncer. */
    @Override
    public void close() {
        try (process) {
            try {
                database.assertClean();
            } finally {
                pools.forEach(pool -> pool.disposeLater().block(Duration.ofSeconds(30)));
            }
        }
    }
}
