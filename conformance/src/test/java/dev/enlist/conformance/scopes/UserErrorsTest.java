package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.Participant;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import java.util.List;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Whatever user code throws reaches the subscriber and rolls back. No scope here has a deadline to fall back on. */
class UserErrorsTest extends WithScopes {

    private static final TransactionScope SCOPE = REQUIRED.noTimeout();

    private static List<Error> errors() {
        List<Error> errors =
                List.of(new AssertionError("user"), new LinkageError("user"), new StackOverflowError("user"));
        // Reactor logs each fatal error that it meets.
        errors.forEach(error -> error.setStackTrace(new StackTraceElement[0]));
        return errors;
    }

    private static <T> T raise(Error error) {
        throw error;
    }

    @Test
    void anErrorWhileTheBodyIsSubscribed() {
        assertReported(error -> SCOPE.run(Mono.when(insert(1), Mono.defer(() -> raise(error)))));
    }

    @Test
    void anErrorInAnOperatorAfterAStatement() {
        assertReported(error -> SCOPE.run(insert(1).map(rows -> raise(error))));
    }

    @Test
    void anErrorInsideAnInnerScope() {
        for (TransactionScope inner : List.of(SCOPE, NESTED, REQUIRES_NEW.noTimeout())) {
            assertReported(error -> SCOPE.run(insert(1).then(inner.run(insert(2).map(rows -> raise(error))))));
        }
    }

    @Test
    void anErrorAfterAnInnerScopeWithAConnectionOfItsOwn() {
        for (TransactionScope inner : List.of(REQUIRES_NEW, SUPPRESS)) {
            assertReported(error ->
                    SCOPE.run(insert(1).then(inner.run(run("select 1"))).map(rows -> raise(error))));
        }
    }

    @Test
    void anErrorInARowMapper() {
        assertReported(error -> SCOPE.run(
                insert(1).then(db.sql("select 1").map(row -> raise(error)).list())));
    }

    @Test
    void anErrorPerRowOfAStream() {
        assertReported(error -> SCOPE.run(insert(1).thenMany(rows()).map(row -> raise(error))));
        assertReported(error -> SCOPE.run(insert(1).thenMany(rows()).concatMap(row -> raise(error))));
    }

    @Test
    void anErrorInTheSubscriberOfAStream() {
        assertReported(error -> SCOPE.stream(insert(1).thenMany(rows())).map(row -> raise(error)));
        assertReported(error -> rows().map(row -> raise(error)));
    }

    @Test
    void anErrorInAFork() {
        assertReported(error ->
                SCOPE.run(inTransaction(tx -> Mono.fromFuture(tx.fork(insert(1).map(rows -> raise(error)))))));
    }

    @Test
    void anErrorInABeforeCommitHook() {
        assertReported(error ->
                SCOPE.run(insert(1).then(withTransaction(tx -> tx.beforeCommit(Mono.defer(() -> raise(error)))))));
    }

    @Test
    void anErrorInAnAfterCommitHookIsReportedAndTheResultStillComes() {
        List<Error> errors = errors();
        Mono<Void> hooks = withTransaction(tx -> errors.forEach(error -> {
            tx.afterCommit(Mono.defer(() -> raise(error)));
            tx.afterCommit(run("select 1").map(rows -> raise(error)));
        }));

        assertThat(await(SCOPE.listener(events).run(hooks.then(insert(1))))).isEqualTo(1);
        assertThat(events.failures).hasSize(6).hasSameElementsAs(errors);
    }

    @Test
    void anErrorWhileAForkIsCancelledDoesNotStopTheRollback() {
        Mono<Object> fragile = Mono.never().doOnCancel(() -> raise(new LinkageError("user")));

        assertThat(failureOf(SCOPE.run(insert(1)
                        .then(inTransaction(tx -> Mono.just(tx.fork(fragile))))
                        .then(fail()))))
                .isSameAs(boom);
    }

    @Test
    void endlessRecursionThroughScopesRollsBack() {
        assertThat(failureOf(SCOPE.run(insert(1).then(recurse())))).isInstanceOf(StackOverflowError.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void theFirstErrorAfterAnAnswerIsTheOneReported() {
        Mono<Void> both = Mono.when(REQUIRED.run(fail()), Mono.error(new IllegalStateException("second")));

        assertThat(failureOf(SCOPE.run(insert(1).then(both)))).isSameAs(boom);
    }

    @Test
    void aForkThatEndsAtOnceIsDoneAtOnceAfterAnAnswerToo() {
        Mono<Integer> forked = insert(1)
                .then(Transaction.current())
                .map(tx -> tx.fork(Mono.just(7)).getNow(0));

        assertThat(await(SCOPE.run(forked))).isEqualTo(7);
    }

    @Test
    void nullsFromUserCodeRollBack() {
        Participant silent = new Participant() {
            @Override
            public Mono<Void> prepare() {
                return null;
            }

            @Override
            public Mono<Void> commit() {
                return null;
            }

            @Override
            public Mono<Void> rollback() {
                return null;
            }
        };

        for (Mono<?> step : List.of(
                SCOPE.runExplicit(vote -> null),
                insert(2).flatMap(rows -> null),
                withTransaction(tx -> tx.beforeCommit(null)),
                withTransaction(tx -> tx.enlist(silent)))) {
            assertThat(failureOf(SCOPE.run(insert(1).then(step)))).isInstanceOf(NullPointerException.class);
        }
        assertThat(failureOf(SCOPE.run(
                        insert(1).then(db.sql("select 1").map(row -> null).list()))))
                .hasMessageContaining("null");
        assertThat(ids()).isEmpty();
    }

    private Mono<Void> recurse() {
        return SCOPE.run(Mono.defer(this::recurse));
    }

    private Flux<Integer> rows() {
        return db.sql("select generate_series(1, 2000)").mapTo(Integer.class).stream();
    }

    private void assertReported(Function<Error, Publisher<?>> scenario) {
        for (Error error : errors()) {
            assertThat(failureOf(scenario.apply(error))).isSameAs(error);
            pg.assertClean(PATIENCE);
            assertThat(ids()).isEmpty();
        }
    }
}
