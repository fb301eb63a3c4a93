package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/** Runs random trees of scopes on the server, and compares what they commit with {@link Model}. */
class ScopeTreeTest extends WithScopes {

    private static final int TREES = Integer.getInteger("scopes.trees", 300);

    @Test
    void randomTreesCommitWhatTheModelSays() {
        usePool(40);
        AtomicInteger ids = new AtomicInteger();
        int kept = 0;
        for (long seed = 0; seed < TREES; seed++) {
            int first = ids.get();
            ScopeProgram plan = ScopeProgram.random(seed, ids);
            Model model = new Model();
            boolean completes = model.run(plan, null, false) == Model.End.COMPLETED;

            Boolean completed =
                    await(build(plan, Sinks.empty()).thenReturn(true).onErrorReturn(false));

            assertThat(pg.queryList("select id from t where id > " + first + " order by id", Integer.class))
                    .as("rows of seed %d: %s", seed, plan)
                    .containsExactlyElementsOf(model.committed);
            assertThat(completed).as("completion of seed %d: %s", seed, plan).isEqualTo(completes);
            kept += model.committed.size();
        }
        pg.assertClean(PATIENCE);
        assertThat(ids()).hasSize(kept);
        assertThat(kept).as("rows kept, of %s", ids).isBetween(ids.get() / 10, ids.get() * 9 / 10);
    }

    private Mono<Void> build(ScopeProgram plan, Sinks.Empty<Void> cancel) {
        if (plan instanceof ScopeProgram.Write write) {
            return write(write.id(), write.way());
        } else if (plan instanceof ScopeProgram.Mishap mishap) {
            return suffer(mishap, cancel);
        } else if (plan instanceof ScopeProgram.Sequence sequence) {
            return Flux.fromIterable(sequence.steps())
                    .concatMap(step -> build(step, cancel))
                    .then();
        } else if (plan instanceof ScopeProgram.Together together) {
            return Flux.fromIterable(together.steps())
                    .flatMap(step -> build(step, cancel))
                    .then();
        } else if (plan instanceof ScopeProgram.Swallow swallow) {
            return build(swallow.body(), cancel).onErrorComplete();
        } else if (plan instanceof ScopeProgram.Cancellable cancellable) {
            Sinks.Empty<Void> own = Sinks.empty();
            return build(cancellable.body(), own).takeUntilOther(own.asMono());
        }
        ScopeProgram.Scope scope = (ScopeProgram.Scope) plan;
        return scope(scope.mode()).run(build(scope.body(), cancel));
    }

    private Mono<Void> write(int id, ScopeProgram.Way way) {
        return switch (way) {
            case AWAITED -> insert(id).then();
            case DEFERRED -> db.sql("insert into t values (:id)").bind("id", id).defer();
            case FORKED -> Transaction.current().map(tx -> tx.fork(insert(id))).then();
            case AFTER_COMMIT ->
                Transaction.current().doOnNext(tx -> tx.afterCommit(insert(id))).then();
        };
    }

    private Mono<Void> suffer(ScopeProgram.Mishap mishap, Sinks.Empty<Void> cancel) {
        return switch (mishap) {
            case BAD_STATEMENT -> run("select 1 / 0").then();
            case ERROR -> Mono.error(IllegalStateException::new);
            case CANCEL -> Mono.fromRunnable(cancel::tryEmitEmpty).then(Mono.never());
            case SET_ROLLBACK_ONLY ->
                Transaction.current().doOnNext(Transaction::setRollbackOnly).then();
        };
    }

    private static TransactionScope scope(ScopeProgram.Mode mode) {
        return switch (mode) {
            case REQUIRED -> REQUIRED;
            case REQUIRES_NEW -> REQUIRES_NEW;
            case NESTED -> NESTED;
            case SUPPRESS -> SUPPRESS;
            case SUPPORTS -> TransactionScope.supports();
            case MANDATORY -> TransactionScope.mandatory();
            case NEVER -> TransactionScope.never();
        };
    }
}
