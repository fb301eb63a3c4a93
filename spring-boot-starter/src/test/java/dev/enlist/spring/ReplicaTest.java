package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.test.PostgresServer;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.ReplicaRouter;
import dev.enlist.tx.WalPosition;
import java.time.Duration;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

/** An application whose connection factory is a router. */
@Tag("slow")
class ReplicaTest extends InApplication {

    private static final String LOOK = "select concat(pg_is_in_recovery(), ' ', count(*)) from item";

    @Test
    void readOnlyMethodsGoToTheStandbyAndCanReadTheirWrites() {
        try (PostgresServer first = PostgresServer.builder().start();
                PostgresServer second = first.standby();
                TestDatabase primary = first.newDatabase()) {
            primary.execute("create table item (id int primary key)");
            second.awaitReplay();
            ReplicaRouter router = ReplicaRouter.of(
                            primary.pool(), primary.on(second).pool())
                    .standbyTimeout(PATIENCE)
                    .maxLag(Duration.ofHours(1));
            start(context -> context.registerBean("connectionFactory", ReplicaRouter.class, () -> router));
            Mono<String> both = client().sql(LOOK)
                    .mapValue(String.class)
                    .one()
                    .zipWith(bean(Database.class).sql(LOOK).mapTo(String.class).one(), (a, b) -> a + ", " + b);
            primary.await(
                    "the standby to serve",
                    () -> await(methods().readOnly(both)).equals("t 0, t 0"));

            second.pauseReplay();
            WalPosition position = await(
                    methods().required(insert(1)).then(bean(ReplicaRouter.class).position()));
            assertThat(await(methods().readOnly(both))).isEqualTo("t 0, t 0");
            assertThat(await(methods().readOnly(both).contextWrite(position::addTo)))
                    .isEqualTo("f 1, f 1");
            primary.assertClean();
        }
    }
}
