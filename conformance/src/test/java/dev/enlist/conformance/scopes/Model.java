package dev.enlist.conformance.scopes;

import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** What the documented rules say a {@link ScopeProgram} commits, worked out by plain sequential code. */
final class Model {

    enum End {
        COMPLETED,
        FAILED,
        CANCELLED
    }

    /** A transaction, or a savepoint in one. */
    private static final class Unit {
        final @Nullable Unit parent;
        final List<Integer> rows = new ArrayList<>();
        boolean doomed;
        boolean rollbackRequested;

        Unit(@Nullable Unit parent) {
            this.parent = parent;
        }

        boolean isDoomed() {
            return doomed || (parent != null && parent.isDoomed());
        }
    }

    final Set<Integer> committed = new TreeSet<>();

    /** @param owner whether the plan is the own code of the scope that owns the unit */
    End run(ScopeProgram plan, @Nullable Unit unit, boolean owner) {
        if (plan instanceof ScopeProgram.Write write) {
            return write(write, unit);
        } else if (plan instanceof ScopeProgram.Mishap mishap) {
            return suffer(mishap, unit, owner);
        } else if (plan instanceof ScopeProgram.Sequence sequence) {
            return runAll(sequence.steps(), unit, owner);
        } else if (plan instanceof ScopeProgram.Together together) {
            return runAll(together.steps(), unit, owner);
        } else if (plan instanceof ScopeProgram.Swallow swallow) {
            return absorb(End.FAILED, run(swallow.body(), unit, owner));
        } else if (plan instanceof ScopeProgram.Cancellable cancellable) {
            return absorb(End.CANCELLED, run(cancellable.body(), unit, owner));
        }
        ScopeProgram body = ((ScopeProgram.Scope) plan).body();
        return switch (((ScopeProgram.Scope) plan).mode()) {
            case REQUIRED -> unit == null ? own(body, null) : join(body, unit);
            case REQUIRES_NEW -> own(body, null);
            case NESTED -> own(body, unit);
            case SUPPRESS -> run(body, null, false);
            case SUPPORTS -> unit == null ? run(body, null, false) : join(body, unit);
            case MANDATORY -> unit == null ? End.FAILED : join(body, unit);
            case NEVER -> unit == null ? run(body, null, false) : End.FAILED;
        };
    }

    private End runAll(List<ScopeProgram> steps, @Nullable Unit unit, boolean owner) {
        for (ScopeProgram step : steps) {
            End end = run(step, unit, owner);
            if (end != End.COMPLETED) {
                return end;
            }
        }
        return End.COMPLETED;
    }

    private End write(ScopeProgram.Write write, @Nullable Unit unit) {
        boolean direct = write.way() == ScopeProgram.Way.AWAITED || write.way() == ScopeProgram.Way.DEFERRED;
        if (unit != null) {
            unit.rows.add(write.id());
        } else if (direct) {
            committed.add(write.id());
        }
        return direct && unit != null && unit.isDoomed() ? End.FAILED : End.COMPLETED;
    }

    private static End suffer(ScopeProgram.Mishap mishap, @Nullable Unit unit, boolean owner) {
        if (unit != null) {
            boolean asks = mishap == ScopeProgram.Mishap.SET_ROLLBACK_ONLY;
            unit.rollbackRequested |= asks && owner;
            unit.doomed |= (asks && !owner) || mishap == ScopeProgram.Mishap.BAD_STATEMENT;
        }
        return switch (mishap) {
            case BAD_STATEMENT, ERROR -> End.FAILED;
            case CANCEL -> End.CANCELLED;
            case SET_ROLLBACK_ONLY -> End.COMPLETED;
        };
    }

    private End join(ScopeProgram body, Unit unit) {
        End end = run(body, unit, false);
        unit.doomed |= end != End.COMPLETED;
        return end;
    }

    private End own(ScopeProgram body, @Nullable Unit parent) {
        Unit unit = new Unit(parent);
        End end = run(body, unit, true);
        if (end != End.COMPLETED || unit.rollbackRequested) {
            return end;
        }
        if (unit.isDoomed()) {
            return End.FAILED;
        }
        (parent == null ? committed : parent.rows).addAll(unit.rows);
        return End.COMPLETED;
    }

    private static End absorb(End absorbed, End end) {
        return end == absorbed ? End.COMPLETED : end;
    }
}
