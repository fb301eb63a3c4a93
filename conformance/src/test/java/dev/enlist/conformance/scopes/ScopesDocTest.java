package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

/** The code on the page about scopes. */
class ScopesDocTest extends WithScopes {

    @Test
    void aScope() {
        TransactionScope scope = TransactionScope.required().named("order").timeout(Duration.ofSeconds(30));

        Mono<Long> both = scope.run(insert(1).then(insert(2)));

        await(both);
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void carryingOnAfterAFailure() {
        Mono<Long> mayFail = TransactionScope.nested().run(insert(1)).onErrorReturn(0L);

        Mono<Long> rest =
                TransactionScope.required().run(insert(1).then(mayFail).then(insert(2)));

        await(rest);
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void anExplicitVote() {
        Mono<Void> voted =
                TransactionScope.required().runExplicit(vote -> insert(1).then(vote.complete()));

        await(voted);
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void aHook() {
        Mono<Void> sendReceipt = events.note("receipt");

        Mono<Void> placeOrder = insert(1)
                .then(Transaction.current())
                .doOnNext(tx -> tx.afterCommit(sendReceipt))
                .then();

        await(REQUIRED.run(placeOrder));
        assertThat(events.seen).containsExactly("receipt");
    }

    @Test
    void futuresAndCallbacks() {
        Mono<Long> work = Transaction.current().flatMap(tx -> {
            CompletableFuture<Long> second = tx.fork(insert(1)).thenCompose(rows -> tx.fork(insert(2)));
            return Mono.fromFuture(second);
        });

        failureOf(REQUIRED.run(work.then(fail())));
        assertThat(ids()).isEmpty();
    }

    @Test
    void aListener() {
        List<Duration> commits = new CopyOnWriteArrayList<>();

        TransactionScope timed = TransactionScope.required().listener(new TransactionListener() {
            @Override
            public void onCommit(Transaction transaction, Duration duration) {
                commits.add(duration);
            }
        });

        await(timed.run(insert(1)));
        assertThat(commits).hasSize(1);
    }
}
