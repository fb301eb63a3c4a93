package dev.enlist.conformance.servers;

import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactories;
import io.r2dbc.spi.Result;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import reactor.core.publisher.Flux;

/** MariaDB on loopback, with a temporary data directory. Where it is not installed, the test is skipped. */
public final class MariaDbServer {

    private static MariaDbServer shared;

    private final ServerProcess process;
    private final AtomicInteger databases = new AtomicInteger();

    private MariaDbServer() {
        String installer = ServerProcess.find("mariadb-install-db", "mariadb-server");
        String server = ServerProcess.find("mariadbd", "mariadb-server");
        process = new ServerProcess("mariadb");
        process.run(command(installer, "--auth-root-authentication-method=normal", "--skip-test-db"));
        process.start(
                command(
                        server,
                        "--bind-address=" + ServerProcess.HOST,
                        "--port=" + process.port,
                        "--socket=" + process.directory.resolve("socket"),
                        "--pid-file=" + process.directory.resolve("pid"),
                        "--character-set-server=utf8mb4",
                        "--max-connections=300"),
                "ready for connections");
    }

    /** This JVM's one server, started by the first call and stopped at exit. */
    public static synchronized MariaDbServer shared() {
        if (shared == null) {
            shared = new MariaDbServer();
        }
        return shared;
    }

    private List<String> command(String program, String... options) {
        List<String> command = new ArrayList<>(List.of(
                program,
                "--no-defaults",
                "--datadir=" + process.directory.resolve("data"),
                // A server that starts deletes the temporary tables that it finds, even those of another.
                "--tmpdir=" + process.directory,
                "--innodb-log-file-size=16M",
                "--innodb-flush-log-at-trx-commit=0"));
        if (ServerProcess.AS_ROOT) {
            command.add("--user=root");
        }
        command.addAll(List.of(options));
        return command;
    }

    public String host() {
        return ServerProcess.HOST;
    }

    public int port() {
        return process.port;
    }

    /** Creates an empty database, which lasts as long as the server, and returns its R2DBC URL, without a pool. */
    public String newDatabase() {
        String name = "test_" + databases.incrementAndGet();
        Flux.usingWhen(
                        ConnectionFactories.get(url("mysql")).create(),
                        connection -> Flux.from(connection
                                        .createStatement("create database " + name)
                                        .execute())
                                .concatMap(Result::getRowsUpdated),
                        Connection::close)
                .blockLast(Duration.ofSeconds(60));
        return url(name);
    }

    private String url(String database) {
        return "r2dbc:mariadb://root@" + host() + ":" + port() + "/" + database;
    }
}
