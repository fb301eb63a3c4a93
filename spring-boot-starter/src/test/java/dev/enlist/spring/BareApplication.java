package dev.enlist.spring;

import dev.enlist.sql.Database;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.r2dbc.core.DatabaseClient;
import org.springframework.transaction.annotation.Transactional;
import reactor.core.publisher.Mono;

/** Commits rows 1 and 0, and rolls row 2 back. It runs in a JVM that has none of the optional libraries. */
@EnableAutoConfiguration
final class BareApplication {

    public static void main(String[] arguments) {
        try (var application =
                SpringApplication.run(new Class<?>[] {BareApplication.class, Service.class}, arguments)) {
            Service service = application.getBean(Service.class);
            service.insert(1).block();
            service.insert(2).onErrorComplete().block();
        }
    }

    static class Service {

        private final DatabaseClient client;
        private final Database database;

        Service(DatabaseClient client, Database database) {
            this.client = client;
            this.database = database;
        }

        @Transactional
        public Mono<Long> insert(int id) {
            return client.sql("insert into item values (" + id + ")")
                    .then()
                    .then(database.sql("insert into item values (0)").update());
        }
    }
}
