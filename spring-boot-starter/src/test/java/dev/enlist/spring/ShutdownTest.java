package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.spring.internal.OpenWorkStopper;
import dev.enlist.sql.Database;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactory;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.springframework.context.annotation.AnnotationConfigApplicationContext;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

class ShutdownTest extends InApplication {

    private long sleepers() {
        return db.queryLong(
                "select count(*) from pg_stat_activity where wait_event = 'PgSleep' and application_name = '"
                        + db.schema() + "'");
    }

    private static Socket request(int port, String line) throws IOException {
        Socket client = new Socket(InetAddress.getLoopbackAddress(), port);
        client.getOutputStream()
                .write((line + " HTTP/1.1\r\nHost: localhost\r\nContent-Length: 0\r\n\r\n")
                        .getBytes(StandardCharsets.UTF_8));
        return client;
    }

    @Test
    @Tag("slow")
    void nothingRunsOnAfterSigterm(@TempDir Path folder) throws Exception {
        Path log = folder.resolve("log");
        Path port = folder.resolve("port");
        Process child = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-XX:TieredStopAtLevel=1",
                        "-cp",
                        System.getProperty("java.class.path"),
                        StoppedApplication.class.getName(),
                        "--spring.r2dbc.url=" + db.r2dbcUrl(),
                        "--spring.data.r2dbc.repositories.enabled=false",
                        "--spring.autoconfigure.exclude=org.springframework.boot.r2dbc.autoconfigure.R2dbcProxyAutoConfiguration",
                        "--spring.lifecycle.timeout-per-shutdown-phase=1s",
                        "--server.address=127.0.0.1",
                        "--server.port=0",
                        "--enlist.web.paths=/slow",
                        "--port-file=" + port)
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
        try {
            db.await("the application's start", () -> port.toFile().length() > 0 || !child.isAlive());
            assertThat(child.isAlive()).as(Files.readString(log)).isTrue();
            int number = Integer.parseInt(Files.readString(port));
            try (Socket inTransaction = request(number, "POST /slow");
                    Socket outside = request(number, "GET /client")) {
                db.await("six statements", () -> sleepers() == 6);
                child.destroy();
                assertThat(child.waitFor(150, TimeUnit.SECONDS)).isTrue();
            }
        } finally {
            child.destroyForcibly();
        }
        db.await("the server to stop the statements", () -> sleepers() == 0);
        assertThat(ids()).containsExactly(9);
        assertThat(Files.readString(log))
                .contains("The application is stopping with work still open on", "\"export\", for", "\"stalled\", for")
                .doesNotContain("has not stopped");
    }

    @Test
    void workThatWaitsForThePoolDoesNotStartInItsPlace() {
        poolOf(1);
        start();
        Database database = bean(Database.class);
        Mono<Long> sleep = database.sql("select pg_sleep(600)").update();
        CompletableFuture<List<Throwable>> failures = Flux.range(1, 20)
                .flatMap(id -> (id == 1
                                ? TransactionScope.required().run(insert(id).then(sleep))
                                : sleep)
                        .then(Mono.<Throwable>empty())
                        .onErrorResume(Mono::just))
                .collectList()
                .toFuture();
        db.await("the first statement", () -> sleepers() == 1);

        application.close();

        assertThat(sleepers()).isZero();
        assertThat(await(Mono.fromFuture(failures)))
                .hasSize(20)
                .allSatisfy(failure -> assertThat(failure)
                        .isInstanceOf(TransactionException.class)
                        .hasMessageStartingWith("The application is stopping"));
        assertThat(ids()).isEmpty();
    }

    @Test
    void aStatementThatAnotherClientHasAbandonedIsStoppedToo() {
        start();
        Disposable caller = client().sql("select pg_sleep(600)").then().subscribe();
        db.await("the statement", () -> sleepers() == 1);
        caller.dispose();

        application.close();

        db.await("the server to stop the statement", () -> sleepers() == 0);
    }

    @Test
    void anAbandonedStatementThatALaterRequestHasWaitedForIsStoppedToo() {
        poolOf(1);
        start();
        Disposable caller = client().sql("select pg_sleep(600)").then().subscribe();
        db.await("the statement", () -> sleepers() == 1);
        caller.dispose();
        await(insert(1));

        application.close();

        db.await("the server to stop the statement", () -> sleepers() == 0);
    }

    @Test
    void closingAChildContextLeavesItsParentsWorkAlone() {
        start();
        Sinks.Empty<Void> go = Sinks.empty();
        CompletableFuture<Void> open =
                TransactionScope.required().run(insert(1).then(go.asMono())).toFuture();
        db.await(
                "the transaction",
                () -> db.queryLong("select count(*) from pg_locks where relation = 'item'::regclass") > 0);
        try (AnnotationConfigApplicationContext child = new AnnotationConfigApplicationContext()) {
            child.setParent(application);
            child.registerBean(OpenWorkStopper.class, child);
            child.registerBean(
                    "wrapper",
                    ConnectionFactory.class,
                    () -> EnlistingConnectionFactory.of(bean(ConnectionFactory.class)));
            child.refresh();
        }
        go.tryEmitEmpty();
        await(Mono.fromFuture(open));
        assertThat(ids()).containsExactly(1);
    }
}
