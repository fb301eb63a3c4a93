package dev.enlist.outbox;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.time.Instant;
import java.util.UUID;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;
import reactor.util.retry.Retry;

/** The code on the page about the outbox. */
class OutboxDocTest extends OutboxFixture {

    record Receipt(long orderId) {}

    private final Logger log = Loggers.getLogger(OutboxDocTest.class);

    @BeforeEach
    void createShop() {
        pg.execute(
                "create table orders (id int)",
                "create table receipt (order_id int)",
                "create table payment (id bigserial, cents int)");
        await(Once.of(db).initialize());
    }

    @Test
    void sendingAndHandling() {
        Outbox outbox = Outbox.of(db);
        outbox.initialize().block();
        Mono<Void> placeOrder = TransactionScope.required()
                .run(db.sql("insert into orders values (7)")
                        .update()
                        .then(outbox.message("receipt", new Receipt(7)).send()));
        RunningWorker running = outbox.worker()
                .on(
                        "receipt",
                        Receipt.class,
                        (receipt, delivery) -> db.sql("insert into receipt values (:orderId)")
                                .bind(receipt)
                                .update())
                .start();

        await(placeOrder);
        awaitEmpty();
        await(running.stop(PATIENCE));

        assertThat(pg.queryList("select order_id from receipt", Integer.class)).containsExactly(7);
    }

    @Test
    void sendingTheDeadAgain() {
        Mono<Void> shipped =
                outbox.message("status", "shipped").orderedBy("order-7").send();
        await(shipped.then(outbox.message("receipt", "").send()));
        await(outbox.worker()
                .maxAttempts(1)
                .on("status", String.class, (what, it) -> Mono.error(new Exception()))
                .on("receipt", String.class, (what, it) -> Mono.error(new Exception()))
                .drain());

        Flux<Boolean> redriven = outbox.dead()
                .filter(dead -> dead.topic().equals("receipt"))
                .concatMap(dead -> outbox.redrive(dead.id()));

        assertThat(await(redriven.collectList())).containsExactly(true);
        assertThat(await(outbox.dead().single()).topic()).isEqualTo("status");
    }

    @Test
    void aPaymentWhoseCommitIsLost() {
        db = on(pg.relayedPool(2));
        UUID requestId = UUID.randomUUID();
        pg.relay().cutAfter(portable ? "commit" : "excluded.result");

        Once once = Once.of(db);
        Mono<Long> insert = db.sql("insert into payment (cents) values (500) returning id")
                .mapTo(Long.class)
                .one();
        Mono<Long> paymentId = once.run("acme/payment/" + requestId, "cents=500", Long.class, insert)
                .retryWhen(Retry.max(3).filter(CommitUnknownException.class::isInstance));

        assertThat(await(paymentId)).isEqualTo(1);
        assertThat(pg.queryLong("select count(*) from payment")).isEqualTo(1);
    }

    @Test
    void aJobForEachPeriod() {
        Once once = Once.of(db);
        Mono<Void> report = effect(db, "report").then();

        Mono<Void> thisHour = db.sql("select date_trunc('hour', now(), 'UTC')")
                .mapTo(Instant.class)
                .one()
                .flatMap(hour -> once.run("report/" + hour, "", Void.class, report));
        Flux<Void> schedule = thisHour.doOnError(failure -> log.warn("The report has failed", failure))
                .onErrorComplete()
                .repeatWhen(runs -> runs.delayElements(Duration.ofMinutes(1)));

        Disposable instance = schedule.subscribe();
        pg.await("the first instance has run it", () -> !effects().isEmpty());
        await(thisHour.and(thisHour).then(thisHour));
        instance.dispose();

        // There are two keys if the hour has changed meanwhile.
        assertThat(pg.queryList("select key from enlist_once", String.class))
                .hasSizeBetween(1, 2)
                .hasSameSizeAs(effects())
                .allMatch(key -> key.matches("report/.*T\\d\\d:00:00Z"));
    }
}
