package dev.enlist.tx;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.core.scheduler.Schedulers;

/** Nested scopes inside one another, and what they hand to the scopes around them. */
class DeepScopesTest {

    private static final int DEPTH = 30_000;
    private static final Duration PATIENCE = Duration.ofSeconds(60);
    private static final TransactionScope SCOPE = TransactionScope.required().noTimeout();
    private static final TransactionScope NESTED = TransactionScope.nested();

    private final InstantDriver driver = new InstantDriver();
    private final List<String> calls = Collections.synchronizedList(new ArrayList<>());

    /** Equal to another with the same name and messages, so its hash code changes with each message. */
    private record Buffer(String name, List<String> messages) implements Participant {

        @Override
        public Mono<Void> prepare() {
            return Mono.fromRunnable(() -> messages.add(name + " prepare"));
        }

        @Override
        public Mono<Void> commit() {
            return Mono.fromRunnable(() -> messages.add(name + " commit"));
        }

        @Override
        public Mono<Void> rollback() {
            return Mono.fromRunnable(() -> messages.add(name + " rollback"));
        }
    }

    @AfterEach
    void everyConnectionIsBack() {
        assertThat(driver.open).hasValue(0);
    }

    private static Mono<Void> with(Consumer<Transaction> action) {
        return Transaction.current().doOnNext(action).then();
    }

    private Mono<Void> enlist(String name) {
        return with(tx -> tx.enlist(new Buffer(name, calls)));
    }

    /** Each level starts on a new stack, as it would after a statement's answer. */
    private static Mono<Void> nest(int level, int depth, IntFunction<Mono<?>> work) {
        return level == depth
                ? Mono.empty()
                : NESTED.run(work.apply(level)
                        .then(Mono.defer(() -> nest(level + 1, depth, work)).subscribeOn(Schedulers.parallel())));
    }

    @Test
    void onlyTheInnermostScopeHasAStatementAndAHook() {
        Mono<?> innermost =
                driver.statement().then(with(tx -> tx.afterCommit(Mono.fromRunnable(() -> calls.add("hook")))));

        SCOPE.run(nest(0, DEPTH, level -> level == DEPTH - 1 ? innermost : Mono.empty()))
                .block(PATIENCE);

        assertThat(driver.commits).hasValue(1);
        assertThat(calls).containsExactly("hook");
    }

    @Test
    void hooksKeepTheirOrder() {
        IntFunction<Mono<?>> hook = level -> with(tx -> tx.afterCommit(Mono.fromRunnable(() -> calls.add("" + level))));

        SCOPE.run(nest(0, 1_000, hook).then(nest(1_000, 1_010, hook))).block(PATIENCE);

        assertThat(calls)
                .isEqualTo(IntStream.range(0, 1_010).mapToObj(String::valueOf).toList());
    }

    @Test
    void aFailureFarOutsideRefusesTheInnermostStatement() {
        List<Transaction> joined = new ArrayList<>();
        Mono<?> innermost = with(tx -> joined.get(0).setRollbackOnly())
                .then(driver.statement().doOnError(failure -> calls.add("refused")));
        Mono<Void> body = with(joined::add).then(nest(0, 100, level -> level == 99 ? innermost : Mono.empty()));

        assertThatThrownBy(() -> SCOPE.run(SCOPE.run(body)).block(PATIENCE))
                .isInstanceOf(TransactionAbortedException.class);

        assertThat(calls).containsExactly("refused");
        assertThat(driver.statements).hasValue(0);
    }

    @Test
    void aParticipantWhoseHashCodeChangesIsEnlistedOnce() {
        SCOPE.run(nest(0, 3, level -> enlist("a").doOnSuccess(nothing -> calls.add("sent"))))
                .block(PATIENCE);

        assertThat(calls).containsExactly("sent", "sent", "sent", "a prepare", "a commit");
    }

    @Test
    void aParticipantThatTwoScopesEnlistMeanwhileIsToldOnce() {
        Sinks.Empty<Void> both = Sinks.empty();
        Mono<Void> inner = NESTED.run(enlist("a").then(enlist("b")).then(both.asMono()));

        SCOPE.run(Mono.when(inner, enlist("b").doOnSuccess(nothing -> both.tryEmitEmpty())))
                .block(PATIENCE);

        assertThat(calls).containsExactly("b prepare", "a prepare", "b commit", "a commit");
    }

    @Test
    void aParticipantThatWasRolledBackCanBeEnlistedAgain() {
        SCOPE.run(NESTED.rollbackOnly().run(enlist("a")).then(NESTED.run(enlist("a"))))
                .block(PATIENCE);

        assertThat(calls).containsExactly("a rollback", "a prepare", "a commit");
    }
}
