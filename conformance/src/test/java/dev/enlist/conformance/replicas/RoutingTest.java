package dev.enlist.conformance.replicas;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.conformance.Path;
import dev.enlist.sql.Database;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.Coordinator;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.PoolStarvationException;
import dev.enlist.tx.ReplicaRouter;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactories;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Mono;

/** Where work goes while the standby is well, and how the rest of Enlist fares behind a router. */
class RoutingTest extends WithStandby {

    private static final TransactionScope NEW = TransactionScope.requiresNew();

    @Test
    void onlyAReadOnlyTransactionGoesToTheStandby() {
        assertThat(read()).isEqualTo("standby 0");
        assertThat(await(READ.isolation(IsolationLevel.REPEATABLE_READ).run(look())))
                .isEqualTo("standby 0");
        assertThat(await(READ.isolation(IsolationLevel.SERIALIZABLE).run(look())))
                .isEqualTo("primary 0");
        assertThat(await(look())).isEqualTo("primary 0");
        assertThat(await(READ.run(look().then(TransactionScope.suppress().run(look())))))
                .isEqualTo("primary 0");
        assertThat(await(WRITE.run(insert(1).then(READ.run(look()))))).isEqualTo("primary 1");
    }

    @Test
    void soDoesAReadOnlyDatabase() {
        for (Database reader : List.of(db.readOnly(), db.sharedReads())) {
            assertThat(await(reader.sql("select pg_is_in_recovery()")
                            .mapTo(Boolean.class)
                            .one()))
                    .isTrue();
        }
    }

    @Test
    void aSessionStaysOnThePrimary() {
        assertThat(await(TransactionScope.session().run(READ.run(look()).delayUntil(first -> insert(1)))))
                .isEqualTo("primary 0");
    }

    @Test
    void onlyThePrimaryCanBeListenedTo() {
        assertThat(await(db.listen("news").next()).isGap()).isTrue();
        assertThatThrownBy(
                        () -> await(path.database(standby.pool()).listen("news").next()))
                .hasMessageContaining("during recovery");
    }

    @Test
    void standbysTakeTurns() {
        use(patient(primary.pool(), standby.pool(1), standby.pool(1)));
        Mono<Integer> pid =
                READ.run(db.sql("select pg_backend_pid()").mapTo(Integer.class).one());
        List<Integer> pids = Stream.generate(() -> await(pid)).limit(4).toList();
        assertThat(pids.get(0)).isEqualTo(pids.get(2)).isNotEqualTo(pids.get(1));
        assertThat(pids.get(1)).isEqualTo(pids.get(3));
    }

    @Test
    void aBatchOnTheStandbyIsStillOneFlight() {
        use(patient(primary.pool(), standby.relayedPool(1)));
        Mono<?> batch =
                READ.run(db.batch(Stream.generate(() -> db.sql("select 1").mapTo(Integer.class))
                                .limit(5)
                                .toList())
                        .execute());
        await(batch);
        standby.relay().resetRoundTrips();
        await(batch);
        // The router's check, which is due once a second, may add one.
        int expected = path == Path.PIPELINED ? 2 : 7;
        assertThat(standby.relay().roundTrips()).isBetween(expected, expected + 1);
    }

    @Test
    void anotherClientSharesTheTransactionOnTheStandby() {
        DatabaseClient client = DatabaseClient.create(EnlistingConnectionFactory.of(router));
        String sql = "select concat(pg_is_in_recovery(), ' ', pg_backend_pid())";
        Mono<String> theirs = client.sql(sql).mapValue(String.class).one();
        var both = await(READ.run(theirs.zipWith(db.sql(sql).mapTo(String.class).one())));
        assertThat(both.getT1()).startsWith("t ").isEqualTo(both.getT2());
        assertThat(await(theirs)).startsWith("f ");
    }

    @Test
    void starvationOfThePrimarysPoolIsStillFound() {
        use(patient(primary.pool(1), standby.pool(1)));
        assertThatThrownBy(() -> await(WRITE.run(insert(1).then(NEW.run(insert(2))))))
                .isInstanceOf(PoolStarvationException.class);
    }

    @Test
    void aConnectionOfTheOtherPoolIsNotTakenForStarvation() {
        use(patient(primary.pool(1), standby.pool(1)));
        assertThat(await(READ.run(look().then(NEW.run(look()))))).isEqualTo("primary 0");
        assertThat(await(WRITE.run(look().then(NEW.readOnly().run(look()))))).isEqualTo("standby 0");
    }

    @Test
    void aReadThatFallsBackOnAStarvedPrimaryFails() {
        Counted reader = new Counted(standby.pool(1));
        use(patient(primary.pool(1), reader));
        assertThat(read()).isEqualTo("standby 0");
        reader.refusing();
        assertThatThrownBy(() -> await(WRITE.run(look().then(NEW.readOnly().run(look())))))
                .isInstanceOf(PoolStarvationException.class);
    }

    @Test
    void aLostCommitIsVerifiedOnThePrimary() {
        use(patient(primary.relayedPool(1), standby.pool()));
        STANDBY.pauseReplay();
        primary.relay().cutAfter("COMMIT\0");
        assertThat(await(WRITE.verifyCommit().run(insert(1)))).isEqualTo(1);
        assertThat(primary.queryLong("select count(*) from t")).isEqualTo(1);
    }

    @Test
    void twoPhaseCommitStaysOnThePrimary(TestDatabase other) {
        other.execute("create table t (id int primary key)");
        Database second = path.database(other.pool());
        Coordinator coordinator = Coordinator.builder()
                .decisionsIn("routed", router)
                .participant("other", other.pool())
                .build();
        assertThat(read()).isEqualTo("standby 0");
        await(coordinator.initialize());
        assertThat(await(READ.distributed(coordinator).run(look()))).isEqualTo("primary 0");
        assertThat(await(READ.run(WRITE.distributed(coordinator).run(look())))).isEqualTo("primary 0");
        STANDBY.pauseReplay();
        await(WRITE.distributed(coordinator)
                .run(insert(1).then(second.sql("insert into t values (1)").update())));
        assertThat(other.queryLong("select count(*) from t")).isEqualTo(1);
        assertThat(await(coordinator.recover()).isComplete()).isTrue();
    }

    @Test
    void badSettingsAreRefused() {
        assertThatThrownBy(() -> ReplicaRouter.of(primary.pool(), ConnectionFactories.get("r2dbc:h2:mem:///replica")))
                .hasMessageContaining("Standby 1 is H2");
        assertThatThrownBy(() -> ReplicaRouter.of(router)).hasMessageContaining("itself a ReplicaRouter");
        assertThatThrownBy(() -> router.standbyTimeout(Duration.ZERO)).hasMessageContaining("1 ms or more");
        assertThatThrownBy(() -> router.catchUpTimeout(Duration.ofMillis(-1))).hasMessageContaining("0 ms or more");
    }
}
