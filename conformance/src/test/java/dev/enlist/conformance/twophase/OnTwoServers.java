package dev.enlist.conformance.twophase;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.sql.Database;
import dev.enlist.test.PostgresServer;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.Coordinator;
import dev.enlist.tx.RecoveryReport;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import reactor.core.publisher.Mono;

/**
 * Adds a second server with the same table. The coordinator keeps its decisions in "a", the shared server, and reaches
 * both through their relays.
 */
@NeedsOwnSession("it starts servers of its own")
abstract class OnTwoServers extends OnBothPaths {

    /** With its terminator, so that it does not match the word inside other statements. */
    static final String COMMIT = "COMMIT\0";

    static final String SURVEY = "pg_current_xact_id_if_assigned";
    static final String DECISION = "with written as";
    static final String PREPARE = "PREPARE TRANSACTION";
    static final String COMMIT_PREPARED = "COMMIT PREPARED";

    /** Stopped when the JVM exits. */
    static final PostgresServer SECOND = PostgresServer.builder().start();

    TestDatabase other;
    ConnectionPool poolA;
    ConnectionPool poolB;
    Database a;
    Database b;
    Coordinator coordinator;
    TransactionScope distributed;

    @BeforeEach
    final void addSecondServer() {
        other = SECOND.newDatabase();
        other.execute("create table t (id int primary key)");
        usePools(pg.relayedPool(4), other.relayedPool(4));
    }

    @AfterEach
    final void checkSecondServer() {
        try (TestDatabase closing = other) {
            closing.relay().resume();
            closing.assertClean(Duration.ofSeconds(10));
        }
    }

    final void usePools(ConnectionPool first, ConnectionPool second) {
        poolA = first;
        poolB = second;
        a = path.database(first);
        b = path.database(second);
        coordinator = Coordinator.builder()
                .decisionsIn("a", first)
                .participant("b", second)
                .keepDecisionsFor(Duration.ofHours(1))
                .build();
        distributed = REQUIRED.distributed(coordinator);
        await(coordinator.initialize());
    }

    /** Another instance of the application, which no relay disturbs. */
    final Coordinator.Builder elsewhere() {
        return Coordinator.builder().decisionsIn("a", pg.unpooled()).participant("b", other.unpooled());
    }

    final RecoveryReport recover() {
        return await(elsewhere().build().recover());
    }

    /** Sessions take a moment to notice that their client has gone. */
    final void recoverFully() {
        pg.await(
                "a complete recovery",
                () -> recover().isComplete() && prepared().isEmpty());
    }

    final Mono<Long> insertBoth(int id) {
        return insert(a, id).then(insert(b, id));
    }

    final CompletableFuture<Long> start(int id) {
        return distributed.run(insertBoth(id)).toFuture();
    }

    final List<Integer> otherIds() {
        return other.queryList("select id from t order by id", Integer.class);
    }

    /** The ids of what is prepared for this test's decision table, on either server. */
    final List<String> prepared() {
        String sql = "select gid from pg_prepared_xacts where gid like '%" + log() + "%' order by gid";
        return Stream.concat(pg.queryList(sql, String.class).stream(), other.queryList(sql, String.class).stream())
                .toList();
    }

    final String log() {
        return pg.queryList("select log::text from enlist_coordinator", String.class)
                .get(0);
    }

    final List<String> decisions() {
        return pg.queryList("select outcome from enlist_decision order by outcome", String.class);
    }

    final void expireDecisions() {
        pg.execute("update enlist_decision set keep_until = now() - interval '1 second'");
    }

    final void assertBothHave(Integer... expected) {
        assertThat(ids()).as("rows in a").containsExactly(expected);
        assertThat(otherIds()).as("rows in b").containsExactly(expected);
        assertThat(prepared()).as("prepared transactions").isEmpty();
    }

    /** Makes inserting 13 twice fail only when the transaction ends. */
    static Mono<Long> violateAtCommit(TestDatabase server, Database database) {
        server.execute("create table late (id int unique deferrable initially deferred)");
        return database.sql("insert into late values (13), (13)").update();
    }

    static <T> T await(CompletableFuture<T> running) {
        return await(Mono.fromFuture(running));
    }

    static Throwable failureOf(CompletableFuture<?> running) {
        return failureOf(Mono.fromFuture(running));
    }
}
