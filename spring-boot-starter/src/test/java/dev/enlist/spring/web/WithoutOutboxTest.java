package dev.enlist.spring.web;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.annotation.Bean;
import org.springframework.test.web.reactive.server.WebTestClient;
import org.springframework.util.ClassUtils;
import org.springframework.web.reactive.function.server.RouterFunction;
import org.springframework.web.reactive.function.server.RouterFunctions;
import org.springframework.web.reactive.function.server.ServerResponse;

/** Runs in a JVM of its own, as a class loader that only hides the outbox would still link our classes to it. */
@ExtendWith(PostgresExtension.class)
class WithoutOutboxTest {

    @EnableAutoConfiguration
    static class Application {

        public static void main(String[] arguments) {
            assertThat(ClassUtils.isPresent("dev.enlist.outbox.Once", null)).isFalse();
            try (var application = SpringApplication.run(Application.class, arguments)) {
                WebTestClient client = WebTestClient.bindToApplicationContext(application)
                        .configureClient()
                        .responseTimeout(Duration.ofMinutes(1))
                        .build();
                client.post().uri("/201").exchange().expectStatus().isCreated();
                client.post().uri("/400").exchange().expectStatus().isBadRequest();
            }
        }

        @Bean
        RouterFunction<ServerResponse> routes(Database db) {
            return RouterFunctions.route()
                    .POST("/{status}", request -> {
                        int status = Integer.parseInt(request.pathVariable("status"));
                        return db.sql("insert into item values (" + status + ")")
                                .update()
                                .then(ServerResponse.status(status).bodyValue("done"));
                    })
                    .build();
        }
    }

    @Test
    void theTransactionFilterRunsWithoutTheOutbox(TestDatabase db, @TempDir Path folder) throws Exception {
        db.execute("create table item (id int)");
        List<String> path = List.of(System.getProperty("java.class.path").split(File.pathSeparator)).stream()
                .filter(entry -> !entry.matches(".*[/\\\\]outbox([/\\\\]target[/\\\\][^/\\\\]*|-[^/\\\\]*\\.jar)"))
                .toList();
        Path log = folder.resolve("log");
        Process child = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-XX:TieredStopAtLevel=1",
                        "-cp",
                        String.join(File.pathSeparator, path),
                        Application.class.getName(),
                        "--server.address=127.0.0.1",
                        "--server.port=0",
                        "--server.shutdown=immediate",
                        "--enlist.web.paths=/**",
                        "--spring.r2dbc.url=" + db.r2dbcUrl())
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
        try {
            assertThat(child.waitFor(150, TimeUnit.SECONDS)).isTrue();
        } finally {
            child.destroyForcibly();
        }
        assertThat(child.exitValue()).as(Files.readString(log)).isZero();
        assertThat(db.queryList("select id from item", Integer.class)).containsExactly(201);
    }
}
