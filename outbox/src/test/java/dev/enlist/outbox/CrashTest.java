package dev.enlist.outbox;

import static io.r2dbc.spi.IsolationLevel.READ_COMMITTED;
import static io.r2dbc.spi.IsolationLevel.REPEATABLE_READ;
import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.test.PostgresServer;
import dev.enlist.test.Relay;
import dev.enlist.test.TestDatabase;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Real processes and servers that die. */
@Tag("slow")
@DisabledOnOs(value = OS.WINDOWS, disabledReason = "It has no SIGSTOP.")
class CrashTest extends OutboxFixture {

    private static final String TABLES = """
            create table if not exists effect (n bigint generated always as identity, what text);
            alter table effect add pid bigint, add attempt int;
            create table sent (what text, key text, place int);
            create table counter as select k::text as key, 0 as place from generate_series(0, 19) k""";

    private final List<WorkerProcess> children = new ArrayList<>();

    @AfterEach
    void killChildren() {
        children.forEach(WorkerProcess::close);
    }

    private WorkerProcess spawn(String url, int maxAttempts) {
        WorkerProcess child = new WorkerProcess(
                url, portable, children.size() % 2 == 0 ? READ_COMMITTED : REPEATABLE_READ, maxAttempts);
        children.add(child);
        return child;
    }

    /** Sends until it is told to stop. Every seventh transaction rolls back, and every third message has a key. */
    private static Mono<Void> sending(Database db, AtomicBoolean goesOn) {
        Outbox outbox = Outbox.of(db);
        return Flux.range(0, Integer.MAX_VALUE)
                .takeWhile(i -> goesOn.get())
                .flatMap(
                        i -> {
                            String key = i % 3 == 0 ? "" + i % 20 : null;
                            Message message = outbox.message("job", "m" + i);
                            Mono<Void> work = db.sql("""
                                            with next as (update counter set place = place + 1 where key = :key returning place)
                                            insert into sent values (:what, :key, (select place from next))""")
                                    .bind("what", "m" + i)
                                    .bind("key", key)
                                    .update()
                                    .then((key == null ? message : message.orderedBy(key)).send());
                            return (i % 7 == 0 ? REQUIRED.rollbackOnly() : REQUIRED)
                                    .run(work)
                                    .onErrorComplete()
                                    .then(Mono.delay(Duration.ofMillis(25)));
                        },
                        4)
                .then();
    }

    private static void assertExactlyOnce(TestDatabase pg) {
        assertThat(pg.queryList("select what from effect group by what having count(*) > 1", String.class))
                .as("effects that happened twice")
                .isEmpty();
        assertThat(pg.queryList("select what from effect except select what from sent", String.class))
                .as("effects of messages that never committed")
                .isEmpty();
        assertThat(pg.queryList("select what from sent except select what from effect", String.class))
                .as("committed messages without an effect")
                .isEmpty();
        assertThat(pg.queryList("""
                        select what from (
                            select what, place, row_number() over (partition by key order by n) as handled
                            from effect join sent using (what) where key is not null) as ordered
                        where place <> handled""", String.class))
                .as("messages out of their key's order")
                .isEmpty();
    }

    private static void awaitWorkBy(TestDatabase pg, WorkerProcess child) {
        String count = "select count(*) from effect where pid = " + child.pid();
        long before = pg.queryLong(count);
        pg.await("the worker " + child.pid() + " is at work", () -> pg.queryLong(count) > before + 10);
    }

    @Test
    void eachCommittedMessageHasItsEffectOnceThroughKillsFreezesAndCuts() throws Exception {
        pg.execute(TABLES);
        Relay relay = pg.relay();
        String url = pg.r2dbcUrl().replace(":" + pg.server().port(), ":" + relay.port());
        Random random = new Random(28);
        AtomicBoolean goesOn = new AtomicBoolean(true);
        var senders = sending(on(pg.relayedPool(4)), goesOn).toFuture();
        List<WorkerProcess> live = new ArrayList<>(List.of(spawn(url, 100), spawn(url, 100)));

        for (int round = 0; round < 6; round++) {
            int victim = random.nextInt(2);
            WorkerProcess child = live.get(victim);
            awaitWorkBy(pg, live.get(1 - victim));
            relay.cutAfter("commit");
            relay.cutBefore("_done");
            awaitWorkBy(pg, child);
            if (round % 2 == 0) {
                child.signal("STOP");
                long sentByNow = pg.queryLong("select max(id) from enlist_outbox");
                pg.await(
                        "the other worker has handled the frozen one's messages",
                        () -> pg.queryLong("select count(*) from enlist_outbox where id <= " + sentByNow) == 0);
                child.signal("CONT");
                awaitWorkBy(pg, child);
            } else {
                child.close();
                live.set(victim, spawn(url, 100));
            }
            relay.cut();
        }
        goesOn.set(false);
        senders.join();
        awaitEmpty();
        killChildren();

        assertExactlyOnce(pg);
        assertThat(pg.queryLong("select count(*) from effect where attempt > 1"))
                .as("messages that a fault hit")
                .isGreaterThan(5);
    }

    @Test
    void aMessageThatKillsItsProcessEndsDeadAndTakesNoOtherWithIt() {
        pg.execute(TABLES);
        await(send("a")
                .then(send("b"))
                .then(outbox.message("poison", "").send())
                .then(send("c")));

        WorkerProcess child = spawn(pg.r2dbcUrl(), 2);
        while (pg.queryLong("select count(*) from enlist_outbox where not dead") > 0) {
            WorkerProcess watched = child;
            pg.await(
                    "the worker is dead or done",
                    () -> !watched.isAlive() || pg.queryLong("select count(*) from enlist_outbox where not dead") == 0);
            child = child.isAlive() ? child : spawn(pg.r2dbcUrl(), 2);
            assertThat(children).hasSizeLessThan(4);
        }
        killChildren();

        assertThat(effects()).containsExactlyInAnyOrder("a", "b", "c");
        assertThat(await(outbox.dead().single())).matches(it -> it.topic().equals("poison") && it.attempts() == 2);
    }

    @Test
    void eachCommittedMessageHasItsEffectOnceThroughACrashOfTheServerAndAFailover() {
        try (PostgresServer primary = PostgresServer.builder().start();
                PostgresServer standby = primary.standby();
                TestDatabase first = primary.newDatabase()) {
            await(Outbox.of(Database.of(first.unpooled())).initialize());
            first.execute(TABLES);
            String bothHosts = first.r2dbcUrl()
                            .replace("r2dbc:postgresql:", "r2dbc:postgresql:failover:")
                            .replace(":" + primary.port(), ":" + primary.port() + ",127.0.0.1:" + standby.port())
                    + "&targetServerType=primary&hostRecheckTime=PT0S";
            AtomicBoolean goesOn = new AtomicBoolean(true);
            var senders = sending(on(first.pool(4)), goesOn).toFuture();
            WorkerProcess child = spawn(bothHosts, 100);
            awaitWorkBy(first, child);

            primary.kill();
            primary.start();
            awaitWorkBy(first, child);
            standby.awaitReplay();
            primary.kill();
            goesOn.set(false);
            senders.join();
            standby.promote();
            TestDatabase second = first.on(standby);
            await(Outbox.of(on(second.pool())).message("job", "last").send());
            second.execute("insert into sent values ('last')");
            second.await("the outbox is empty", () -> second.queryLong("select count(*) from enlist_outbox") == 0);
            killChildren();

            assertExactlyOnce(second);
            primary.start();
            second.assertClean();
        }
    }
}
