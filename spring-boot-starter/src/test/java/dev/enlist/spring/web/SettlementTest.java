package dev.enlist.spring.web;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import java.net.http.HttpResponse;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/** What a key settles needs no retry policy. */
class SettlementTest extends Keyed {

    SettlementTest() {
        super(
                "enlist.web.retry=false",
                "enlist.web.idempotency.max-wait=1m",
                "enlist.transaction.isolation=repeatable-read");
    }

    private void afterFirstRun(Runnable fault) {
        script(exchange -> runs() == 1 ? place().doOnNext(made -> fault.run()) : place());
    }

    @ParameterizedTest
    @CsvSource({"/controller, true", "/function, true", "/strict, true", "/controller, false", "/strict, false"})
    void aDuplicateThatHasWaitedGetsTheOutcome(String path, boolean firstCommits) {
        Sinks.Empty<Void> gate = Sinks.empty();
        script(exchange -> runs() > 1
                ? place()
                : place().delayUntil(made -> gate.asMono())
                        .flatMap(made -> firstCommits ? Mono.just(made) : reply(400, "")));
        CompletableFuture<HttpResponse<String>> first = postLater(path);
        site.db.await("the first request", () -> runs() == 1);
        CompletableFuture<HttpResponse<String>> second = postLater(path);
        site.db.awaitLockWait();
        gate.tryEmitEmpty();

        if (firstCommits) {
            assertFirst(first.join(), "run 1");
            assertReplay(second.join(), "run 1");
        } else {
            assertThat(first.join().statusCode()).isEqualTo(400);
            assertFirst(second.join(), "run 2");
        }
        assertThat(site.items()).hasSize(1);
    }

    @Test
    void aConflictOfTheHandlersIsLeftToTheRetryPolicy() {
        script(exchange -> sql("select fail('40001')").then(place()));

        assertProblem(post("/controller"), 503, "contention");
        assertThat(runs()).isOne();
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/covered", "/streamed", "/strict", "/both"})
    void aCommitWhoseAnswerIsLostIsReplayed(String path) {
        afterFirstRun(() -> site.db.relay().cutAfter("COMMIT"));

        assertReplay(post(path), "run 1");
        assertThat(site.items()).containsExactly(1);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/strict"})
    void aCommitThatNeverArrivedRunsTheHandlerAgain(String path) {
        afterFirstRun(() -> site.db.relay().cutBefore("COMMIT"));

        assertFirst(post(path), "run 2");
        assertReplay(post(path), "run 2");
        assertThat(site.items()).containsExactly(2);
    }

    @Test
    void onceTheCommitIsKnownToHaveFailedTheSecondRunsFailureIsTheAnswer() {
        script(exchange -> runs() == 1
                ? place().doOnNext(made -> site.db.relay().cutBefore("COMMIT"))
                : sql("insert into item (id) values (5), (5)").then(place()));

        assertProblem(post("/controller"), 409, "unique-violation");
        assertThat(site.items()).isEmpty();
    }

    @Test
    void commitsThatAreAllLostEndAsUnknown() {
        script(exchange -> place().doOnNext(made -> site.db.relay().cutBefore("COMMIT")));

        assertProblem(post("/controller"), 500, "commit-unknown");
        assertThat(runs()).isEqualTo(4);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aCommitThatCannotBeSettledStaysUnknown(boolean turnedAway) {
        afterFirstRun(() -> {
            site.db.relay().cutAfter("COMMIT");
            KeyedApplication.late = (exchange, chain) -> turnedAway
                    ? Mono.fromRunnable(() -> exchange.getResponse().setRawStatusCode(429))
                    : sql("select pg_terminate_backend(pg_backend_pid())")
                            .onErrorComplete()
                            .then(chain.filter(exchange));
        });

        assertProblem(post("/controller"), 500, "commit-unknown");
        assertThat(site.items()).containsExactly(1);
    }

    @Test
    void theLostCommitOfAnotherTransactionIsNotRepeated() {
        Mono<?> apart = TransactionScope.requiresNew()
                .run(sql("insert into item (id) values (7)")
                        .doOnSuccess(done -> site.db.relay().cutAfter("COMMIT")));
        script(exchange -> Transaction.current()
                .doOnNext(transaction -> transaction.beforeCommit(apart))
                .then(place()));

        assertProblem(post("/controller"), 500, "commit-unknown");
        assertThat(runs()).isOne();
        assertThat(site.items()).containsExactly(7);
    }
}
