package dev.enlist.spring;

import dev.enlist.sql.Database;
import dev.enlist.tx.TransactionScope;
import java.nio.file.Files;
import java.nio.file.Path;
import org.springframework.beans.factory.DisposableBean;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.annotation.Bean;
import org.springframework.r2dbc.core.DatabaseClient;
import org.springframework.web.reactive.function.server.RouterFunction;
import org.springframework.web.reactive.function.server.RouterFunctions;
import org.springframework.web.reactive.function.server.ServerResponse;
import reactor.core.publisher.Mono;

/** Runs in a JVM of its own, with work of every kind that outlasts any grace period. */
@EnableAutoConfiguration
class StoppedApplication {

    public static void main(String[] arguments) throws Exception {
        var application = SpringApplication.run(StoppedApplication.class, arguments);
        Database db = application.getBean(Database.class);
        TransactionScope scope = TransactionScope.required().noTimeout();
        Mono<Long> sleep = db.sql("select pg_sleep(600)").update();
        Mono.when(
                        scope.named("export").run(insert(db, 1).then(sleep)).onErrorComplete(),
                        scope.named("stalled")
                                .run(insert(db, 2).then(Mono.never()))
                                .onErrorComplete(),
                        db.sql("insert into item select 3 from pg_sleep(600)")
                                .update()
                                .onErrorComplete(),
                        TransactionScope.session().run(sleep).onErrorComplete(),
                        application
                                .getBean(DatabaseClient.class)
                                .sql("select pg_sleep(600)")
                                .then()
                                .onErrorComplete())
                .subscribe();
        Files.writeString(
                Path.of(application.getEnvironment().getRequiredProperty("port-file")),
                application.getEnvironment().getRequiredProperty("local.server.port"));
    }

    private static Mono<Long> insert(Database db, int id) {
        return db.sql("insert into item values (:id)").bind("id", id).update();
    }

    @Bean
    RouterFunction<ServerResponse> routes(Database db, DatabaseClient client) {
        return RouterFunctions.route()
                .GET(
                        "/client",
                        request -> client.sql("select pg_sleep(600)")
                                .then()
                                .then(ServerResponse.ok().build()))
                .POST(
                        "/slow",
                        request -> insert(db, 4)
                                .then(db.sql("select pg_sleep(600)").update())
                                .then(ServerResponse.ok().build()))
                .build();
    }

    /** A bean's last words must still reach the database. */
    @Bean
    DisposableBean farewell(Database db) {
        return () -> insert(db, 9).block();
    }
}
