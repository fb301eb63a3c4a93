package dev.enlist.conformance.retry;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.retry.RetryEvent;
import dev.enlist.retry.RetryPolicy;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import org.junit.jupiter.api.BeforeEach;
import reactor.core.publisher.Mono;

/** Two counters, and real conflicts on them. */
abstract class Retrying extends OnBothPaths {

    static final TransactionScope SERIALIZABLE = REQUIRED.isolation(IsolationLevel.SERIALIZABLE);
    static final TransactionScope APART = TransactionScope.requiresNew().isolation(IsolationLevel.SERIALIZABLE);

    final List<RetryEvent> events = new CopyOnWriteArrayList<>();
    final RetryPolicy onConflict = quick(RetryPolicy.onConflict());
    final RetryPolicy onTransient = quick(RetryPolicy.onTransient());
    final AtomicInteger runs = new AtomicInteger();

    @BeforeEach
    final void createCounters() {
        pg.execute("create table c (id int primary key, n int not null)", "insert into c values (1, 0), (2, 0)");
    }

    private RetryPolicy quick(RetryPolicy policy) {
        return policy.backoff(Duration.ofMillis(1), Duration.ofMillis(20)).onRetry(events::add);
    }

    Mono<Integer> read(int id) {
        return db.sql("select n from c where id = :id")
                .bind("id", id)
                .mapTo(Integer.class)
                .one();
    }

    Mono<Long> write(int id, int n) {
        return db.sql("update c set n = :n where id = :id")
                .bind("n", n)
                .bind("id", id)
                .update();
    }

    Mono<Long> add(int id, int amount) {
        return db.sql("update c set n = n + :amount where id = :id")
                .bind("amount", amount)
                .bind("id", id)
                .update();
    }

    List<Integer> counters() {
        return pg.queryList("select n from c order by id", Integer.class);
    }

    /** Adds 1 to the first counter. In its first runs another session adds 100 between its read and its write. */
    Mono<Long> losing(int times) {
        return Mono.defer(() -> {
            Mono<?> rival = runs.incrementAndGet() <= times
                    ? TransactionScope.suppress().run(add(1, 100))
                    : Mono.empty();
            return read(1).flatMap(n -> rival.then(write(1, n + 1)));
        });
    }

    static Mono<Void> withTransaction(Consumer<Transaction> action) {
        return Transaction.current().single().doOnNext(action).then();
    }

    /** Completes once it has been subscribed twice, and at once from then on. */
    static Mono<Void> meeting() {
        AtomicInteger arrived = new AtomicInteger();
        CompletableFuture<Void> met = new CompletableFuture<>();
        return Mono.defer(() -> {
            if (arrived.incrementAndGet() == 2) {
                met.complete(null);
            }
            return Mono.fromFuture(met, true);
        });
    }
}
