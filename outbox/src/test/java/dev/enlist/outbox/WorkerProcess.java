package dev.enlist.outbox;

import dev.enlist.sql.Database;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.ConnectionFactories;
import io.r2dbc.spi.IsolationLevel;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;
import reactor.core.publisher.Mono;

/** A worker in a JVM of its own, which a test can kill and freeze. It ends when the test's JVM does. */
final class WorkerProcess implements AutoCloseable {

    private final Process process;

    WorkerProcess(String url, boolean portable, IsolationLevel level, int maxAttempts) {
        try {
            process = new ProcessBuilder(
                            Path.of(System.getProperty("java.home"), "bin", "java")
                                    .toString(),
                            "-XX:TieredStopAtLevel=1",
                            "-XX:+UseSerialGC",
                            "-Xmx128m",
                            "-cp",
                            System.getProperty("java.class.path"),
                            WorkerProcess.class.getName(),
                            url,
                            "" + portable,
                            level.asSql(),
                            "" + maxAttempts)
                    .redirectErrorStream(true)
                    .redirectOutput(ProcessBuilder.Redirect.DISCARD)
                    .start();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    long pid() {
        return process.pid();
    }

    boolean isAlive() {
        return process.isAlive();
    }

    void signal(String name) throws IOException, InterruptedException {
        int status = new ProcessBuilder("sh", "-c", "kill -" + name + " " + pid())
                .start()
                .waitFor();
        if (status != 0) {
            throw new AssertionError("The worker could not be sent " + name);
        }
    }

    /** Kills it with SIGKILL. */
    @Override
    public void close() {
        process.destroyForcibly().onExit().join();
    }

    public static void main(String[] args) throws IOException {
        Database plain =
                Database.of(new ConnectionPool(ConnectionPoolConfiguration.builder(ConnectionFactories.get(args[0]))
                        .initialSize(0)
                        .maxSize(6)
                        .build()));
        Database db = Boolean.parseBoolean(args[1]) ? plain.portable() : plain;
        Outbox.of(db)
                .worker()
                .lease(Duration.ofSeconds(1))
                .maxAttempts(Integer.parseInt(args[3]))
                .backoff(Duration.ofMillis(10), Duration.ofMillis(100))
                .scope(TransactionScope.required().isolation(IsolationLevel.valueOf(args[2])))
                .on(
                        "job",
                        String.class,
                        (what, delivery) -> pause().then(db.sql(
                                                "insert into effect (what, pid, attempt) values (:what, :pid, :attempt)")
                                        .bind("what", what)
                                        .bind("pid", ProcessHandle.current().pid())
                                        .bind("attempt", delivery.attempt())
                                        .update())
                                .then(pause()))
                .on(
                        "poison",
                        String.class,
                        (what, delivery) ->
                                Mono.fromRunnable(() -> Runtime.getRuntime().halt(1)))
                .start();
        System.in.readAllBytes();
        System.exit(0);
    }

    /** Spreads the moments of a fault over the time before a handler's write, and the time after it. */
    private static Mono<Long> pause() {
        return Mono.delay(Duration.ofMillis(ThreadLocalRandom.current().nextInt(5, 40)));
    }
}
