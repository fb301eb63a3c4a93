package dev.enlist.conformance.scopes;

import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;

/** A program of scopes, writes, failures and cancellations whose outcome does not depend on timing. */
sealed interface ScopeProgram {

    enum Mode {
        REQUIRED,
        REQUIRES_NEW,
        NESTED,
        SUPPRESS,
        SUPPORTS,
        MANDATORY,
        NEVER
    }

    enum Way {
        AWAITED,
        DEFERRED,
        FORKED,
        AFTER_COMMIT
    }

    /** Only an awaited or a deferred write is made outside a transaction. */
    record Write(int id, Way way) implements ScopeProgram {}

    enum Mishap implements ScopeProgram {
        BAD_STATEMENT,
        ERROR,
        /** Cancels the nearest {@link Cancellable}. */
        CANCEL,
        SET_ROLLBACK_ONLY
    }

    record Sequence(List<ScopeProgram> steps) implements ScopeProgram {}

    /** Steps that run at once. None can fail, or affect another. */
    record Together(List<ScopeProgram> steps) implements ScopeProgram {}

    record Scope(Mode mode, ScopeProgram body) implements ScopeProgram {}

    record Swallow(ScopeProgram body) implements ScopeProgram {}

    record Cancellable(ScopeProgram body) implements ScopeProgram {}

    static ScopeProgram random(long seed, AtomicInteger ids) {
        return new Cancellable(new Scope(Mode.REQUIRED, sequence(new Random(seed), ids, 3)));
    }

    private static ScopeProgram sequence(Random random, AtomicInteger ids, int depth) {
        return new Sequence(Stream.generate(() -> step(random, ids, depth))
                .limit(2 + random.nextInt(3))
                .toList());
    }

    private static ScopeProgram step(Random random, AtomicInteger ids, int depth) {
        int roll = random.nextInt(depth == 0 ? 50 : 100);
        if (roll < 42) {
            return new Write(ids.incrementAndGet(), Way.values()[roll % Way.values().length]);
        }
        if (roll < 50) {
            return Mishap.values()[roll % Mishap.values().length];
        }
        if (roll < 58) {
            return new Together(List.of(
                    contained(new Scope(Mode.NESTED, sequence(random, ids, depth - 1))),
                    contained(new Write(ids.incrementAndGet(), Way.AWAITED)),
                    contained(new Scope(Mode.NESTED, sequence(random, ids, depth - 1)))));
        }
        Mode mode = roll < 72 ? Mode.NESTED : Mode.values()[roll % Mode.values().length];
        ScopeProgram scope = new Scope(mode, sequence(random, ids, depth - 1));
        return random.nextInt(4) == 0 ? scope : contained(scope);
    }

    private static ScopeProgram contained(ScopeProgram plan) {
        return new Swallow(new Cancellable(plan));
    }
}
