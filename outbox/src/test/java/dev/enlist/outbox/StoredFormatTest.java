package dev.enlist.outbox;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.sql.Database;
import dev.enlist.tx.ServerSettings;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** What users have stored with a release must open in every later one. Add to this test, but change nothing in it. */
class StoredFormatTest extends OutboxFixture {

    record Receipt(long order) {}

    private static String resource(String name) throws IOException {
        try (InputStream in = StoredFormatTest.class.getResourceAsStream(name)) {
            return new String(in.readAllBytes(), StandardCharsets.UTF_8).replace("\r\n", "\n");
        }
    }

    @Test
    void theTablesAreThoseOfVersionOne() throws IOException {
        assertThat(outbox.table("v1").schema()).isEqualTo(resource("outbox-1.sql"));
        assertThat(Once.of(db).table("once_v1").schema()).isEqualTo(resource("once-1.sql"));
    }

    @Test
    void messagesOfVersionOneAreHandled() throws IOException {
        await(db.script(resource("outbox-1.sql")).run());
        pg.execute("""
                insert into v1 (topic, key, payload, settings, ready_at, due_at, claim, attempts, last_error, dead) values
                    ('job', 'k', '{"order": 1}', '{app.tenant,acme}', now(), now(), 77, 1, null, false),
                    ('job', 'k', '{"order": 2}', '{}', now(), null, null, 0, null, false),
                    ('job', null, '{"order": 3}', '{}', now(), null, null, 20, 'boom', true),
                    ('job', null, '{"order": 4}', '{}', now(), now(), 78, 1, null, false);
                insert into v1_lease values (78, now() + interval '1 hour')""");
        Outbox old = outbox.table("v1");

        await(old.initialize());
        await(old.worker()
                .on(
                        "job",
                        Receipt.class,
                        (receipt, it) -> Mono.deferContextual(context -> effect(
                                db,
                                receipt.order() + "#" + it.attempt()
                                        + ServerSettings.in(context).asMap())))
                .drain());

        assertThat(effects()).containsExactly("1#2{app.tenant=acme}", "2#1{}");
        assertThat(await(old.dead().single()).lastError()).isEqualTo("boom");
    }

    @Test
    void keysOfVersionOneAreReplayed() throws IOException {
        await(db.script(resource("once-1.sql")).run());
        pg.execute("insert into once_v1 values ('k', sha256('\\x00610062'), '{\"order\": 1}', now() + '1 hour')");

        Receipt stored = await(Once.of(db).table("once_v1").run("k", "ab", Receipt.class, Mono.empty()));

        assertThat(stored).isEqualTo(new Receipt(1));
    }

    @Test
    void sendersOfVersionOneAgreeOnAKeysLock() {
        Outbox named = outbox.table("locked_v1");
        await(named.initialize());
        pg.execute("select pg_advisory_lock(-924914736, 376)");

        CompletableFuture<Void> sending =
                named.message("job", "").orderedBy("order-7").send().toFuture();

        pg.awaitLockWait();
        assertThat(sending).isNotDone();
        pg.execute("select pg_advisory_unlock_all()");
        sending.join();
    }

    @Test
    void aNewerVersionIsRefusedByEveryOperationAndLeftAlone() {
        Once once = Once.of(db);
        await(once.initialize().then(send("a")));
        pg.execute("update enlist_outbox_version set version = 2", "update enlist_once_version set version = 2");
        pg.execute("drop table enlist_outbox_lease");
        List<Publisher<?>> operations = List.of(
                outbox.initialize(),
                send("b"),
                send("k", "b"),
                REQUIRED.run(send("k", "b")),
                recorder().drain(),
                outbox.dead(),
                outbox.redrive(1),
                outbox.discard(1),
                outbox.backlog(),
                once.initialize(),
                once.run("k", "", Long.class, effect(db, "once")));

        assertThat(operations)
                .allSatisfy(it -> assertThat(failureOf(it)).hasMessageContainingAll("has version 2", "Upgrade Enlist"));

        assertThat(effects()).isEmpty();
        assertThat(messages()).isEqualTo(1);
        assertThat(pg.queryLong("select count(to_regclass('enlist_outbox_lease'))"))
                .isZero();
    }

    @Test
    void manyProcessesCanInitializeAtOnceAndAgain() {
        Outbox other = outbox.table(pg.schema() + ".\"Mail Queue\"");
        Once once = Once.of(db).table("ORDER");

        await(Flux.range(0, 8)
                .flatMap(i -> other.initialize().and(once.initialize()))
                .then());
        await(other.message("job", "kept").send().then(other.initialize()));

        assertThat(pg.queryList("select payload from \"Mail Queue\"", String.class))
                .containsExactly("kept");
        assertThat(pg.queryLong("select count(*) from \"order\"")).isZero();
    }

    @Test
    void existingTablesNeedNoRightToCreate() {
        pg.execute(outbox.table("migrated").schema());
        Database app = on(pg.asOrdinaryRole().pool());
        pg.execute("revoke create on schema " + pg.schema() + " from " + pg.schema() + "_app");
        Outbox migrated = Outbox.of(app).table("migrated");

        await(migrated.initialize()
                .then(migrated.message("job", "a").orderedBy("k").send()));
        await(migrated.worker()
                .on("job", String.class, (what, it) -> effect(app, what))
                .drain());

        assertThat(effects()).containsExactly("a");
    }

    @Test
    void theErrorForMissingTablesShowsTheRemedy() {
        Outbox missing = outbox.table("missing");

        assertThat(failureOf(REQUIRED.run(missing.message("job", "").send())))
                .hasStackTraceContaining("Outbox.initialize() creates");
        assertThat(failureOf(missing.message("job", "").orderedBy("k").send()))
                .hasStackTraceContaining("Outbox.initialize() creates");
        assertThat(failureOf(Once.of(db).run("k", "", Void.class, Mono.empty())))
                .hasStackTraceContaining("Once.initialize() creates");
    }

    @Test
    void aNameThatIsNoTablesIsRefused() {
        for (String name : List.of("", "a b", "a.b.c", "x; drop table y", "\"a$$\"", "n".repeat(51))) {
            assertThatThrownBy(() -> outbox.table(name)).hasMessageContaining("cannot be the table's name");
        }
    }
}
