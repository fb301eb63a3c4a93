package dev.enlist.outbox;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.tuple;

import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

/** Handlers that fail, and the dead messages that they leave. */
class FailureTest extends OutboxFixture {

    private Worker failing() {
        return outbox.worker()
                .on(
                        "job",
                        String.class,
                        (what, delivery) -> effect(db, what)
                                .then(Mono.error(
                                        new IllegalStateException("no \0 luck", new ArithmeticException("why")))));
    }

    private List<DeadMessage> dead() {
        return await(outbox.dead().collectList());
    }

    @Test
    void aMessageIsTriedAgainUnderItsIdAndItsWritesHappenOnce() {
        List<String> seen = new CopyOnWriteArrayList<>();
        await(send("a"));
        long id = pg.queryLong("select id from enlist_outbox");

        start(outbox.worker()
                .backoff(Duration.ofMillis(1), Duration.ofMillis(5))
                .on("job", String.class, (what, delivery) -> {
                    seen.add(delivery.id() + "#" + delivery.attempt());
                    return switch (delivery.attempt()) {
                        case 1 -> throw new AssertionError("thrown");
                        case 2 -> null;
                        case 3 -> effect(db, what).then(db.sql("select 1 / 0").defer());
                        case 4 -> effect(db, what).then(Transaction.current()).doOnNext(Transaction::setRollbackOnly);
                        default -> effect(db, what);
                    };
                }));
        awaitEmpty();

        assertThat(seen).containsExactly(id + "#1", id + "#2", id + "#3", id + "#4", id + "#5");
        assertThat(effects()).containsExactly("a");
    }

    @Test
    void theWaitDoublesUpToItsLimit() {
        await(send("a"));
        Worker worker = failing().backoff(Duration.ofMinutes(10), Duration.ofMinutes(30));
        String minutes = "select round(extract(epoch from due_at - now()) / 60)::bigint from enlist_outbox";

        assertThat(await(worker.drain())).isZero();
        assertThat(pg.queryLong(minutes)).isBetween(10L, 13L);
        pg.execute("update enlist_outbox set due_at = now()");
        await(worker.drain());
        assertThat(pg.queryLong(minutes)).isBetween(20L, 25L);
        pg.execute("update enlist_outbox set due_at = now()");
        await(worker.drain());
        assertThat(pg.queryLong(minutes)).isEqualTo(30);
    }

    @Test
    void deadMessagesCanBeListedSentAgainAndDiscarded() {
        await(send("a").then(send("b")).then(outbox.message("other", "c").send()));
        RunningWorker worker = start(failing().maxAttempts(2).backoff(Duration.ZERO, Duration.ZERO));
        pg.await("both are dead", () -> dead().size() == 2);
        await(worker.stop(PATIENCE));

        assertThat(dead())
                .extracting(DeadMessage::id, DeadMessage::topic, DeadMessage::attempts)
                .containsExactly(tuple(1L, "job", 2), tuple(2L, "job", 2));
        assertThat(dead().get(0).lastError()).contains("IllegalStateException: no \\u0000 luck", "Exception: why");
        assertThat(await(recorder().drain())).isZero();
        assertThat(await(outbox.redrive(3))).as("a live message").isFalse();
        assertThat(await(outbox.discard(3))).as("a live message").isFalse();
        assertThat(await(outbox.redrive(1))).isTrue();
        assertThat(await(outbox.redrive(1))).isFalse();
        assertThat(await(outbox.discard(2))).isTrue();
        assertThat(await(outbox.discard(2))).isFalse();
        await(outbox.worker()
                .on("job", String.class, (what, it) -> effect(db, what + it.id() + "#" + it.attempt()))
                .drain());
        assertThat(effects()).containsExactly("a1#1");
        assertThat(dead()).isEmpty();
    }

    @Test
    void anUnknownTopicWaitsForAWorkerThatKnowsIt() {
        await(outbox.message("new", "a").send().then(send("b")));

        assertThat(await(recorder().maxAttempts(1).drain())).isEqualTo(1);
        await(outbox.worker()
                .on("new", String.class, (what, it) -> effect(db, what + it.attempt()))
                .drain());

        assertThat(effects()).containsExactly("b", "a1");
    }

    @Test
    void aPayloadThatCannotBeReadFailsOnlyItsOwnMessage() {
        await(send("not a number").then(send("5")));

        await(outbox.worker()
                .maxAttempts(1)
                .on("job", Integer.class, (number, it) -> effect(db, "got " + number))
                .drain());

        assertThat(effects()).containsExactly("got 5");
        assertThat(dead())
                .singleElement()
                .matches(it -> it.lastError().contains("cannot be read as java.lang.Integer"));
    }

    @Test
    void aLongRunOfHandlersThatFailAtOnceDoesNotExhaustTheStack() {
        pg.execute("insert into enlist_outbox (topic, payload, settings, ready_at, due_at)"
                + " select 'job', n, '{}', now(), now() from generate_series(1, 1500) n");
        Exception failure = new Exception("at once") {
            @Override
            public synchronized Throwable fillInStackTrace() {
                return this;
            }
        };

        await(outbox.worker()
                .backoff(AN_HOUR, AN_HOUR)
                .on("job", String.class, (what, it) -> Mono.error(failure))
                .drain());

        assertThat(pg.queryLong("select count(*) from enlist_outbox where attempts = 1 and last_error like '%at once'"))
                .isEqualTo(1_500);
    }

    @Test
    void aScopeThatCannotCommitNeverCountsAsSuccess() {
        for (TransactionScope scope :
                List.of(TransactionScope.suppress(), REQUIRED.rollbackOnly(), REQUIRED.readOnly())) {
            await(send("a"));
            assertThat(await(recorder().scope(scope).maxAttempts(1).drain())).isZero();
        }

        assertThat(effects()).isEmpty();
        assertThat(dead().get(0).lastError()).contains("starts no transaction");
        assertThat(dead().get(1).lastError()).contains("asked for a rollback");
        assertThat(dead().get(2).lastError()).contains("read-only");
    }

    @Test
    void theBacklogCountsWhatIsLate() {
        assertThat(await(outbox.backlog()).oldestAge()).isZero();
        await(send("dies").then(failing().maxAttempts(1).drain()));
        await(send("backs off").then(failing().backoff(AN_HOUR, AN_HOUR).drain()));
        await(send("due").then(send("k", "first")).then(send("k", "blocked")));
        await(outbox.message("job", "later").after(AN_HOUR).send());
        pg.execute("update enlist_outbox set ready_at = now() - interval '40 days' where payload = 'backs off'");

        Backlog backlog = await(outbox.backlog());

        assertThat(backlog.size()).isEqualTo(4);
        assertThat(backlog.dead()).isEqualTo(1);
        assertThat(backlog.oldestAge().toHours()).isEqualTo(40 * 24);
    }

    @Test
    void mistakesInTheOptionsAreRefusedAtOnce() {
        assertThatThrownBy(() -> outbox.worker().start()).hasMessageContaining("no handler");
        assertThatThrownBy(() -> recorder().on("job", String.class, (a, b) -> Mono.empty()))
                .hasMessageContaining("has a handler already");
        assertThatThrownBy(() -> recorder().concurrency(0)).hasMessageContaining("concurrency must be at least 1");
        assertThatThrownBy(() -> recorder().lease(Duration.ofMillis(99))).hasMessageContaining("100 ms");
        assertThatThrownBy(() -> recorder().backoff(AN_HOUR, Duration.ofSeconds(1)))
                .hasMessageContaining("longest backoff");
    }
}
