package dev.enlist.tx.internal;

import dev.enlist.tx.Participant;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionEndedException;
import dev.enlist.tx.spi.Failures;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;
import reactor.core.scheduler.Schedulers;

/**
 * What commits or rolls back as one: the transaction itself, or a savepoint in it. Frames form a tree. All state is
 * guarded by the transaction's lock; methods that do not take it say so by being called with it held.
 */
final class Frame implements Turns.Waiter {

    private static final int REFUSALS_IN_PLACE = 100;
    private static final int MAX_REFUSALS = 10_000;

    final Tx tx;
    final @Nullable Frame parent;
    final int depth;

    Phase phase = Phase.ACTIVE;
    boolean rollbackRequested;
    List<Setting> settings = List.of();

    /** The first failure. A frame that has one can only roll back. */
    @Nullable
    Throwable failure;

    /** Joined scopes, nested scopes and forks that have not ended. */
    int running;

    /** Commands and child frames that wait for this frame's turn, in order. */
    @Nullable
    ArrayDeque<Turns.Waiter> waiting;

    /** On the root: how often the transaction has been given work, so that a rerun can tell what it would repeat. */
    long uses;

    boolean queued;
    boolean open;

    /** Ends the scope that owns this frame, from outside its body. */
    volatile @Nullable Consumer<Throwable> abort;

    /** How often work has been refused since this frame was doomed or has ended. */
    private int refusals;

    private boolean failureSeen;

    /** Whether a failure that a before-commit hook has seen is left to that hook, which may report it in its own way. */
    private boolean awaitingHooks;

    private @Nullable Hooks hooks;
    private @Nullable Set<Fork<?>> forks;

    Frame(Tx tx, @Nullable Frame parent) {
        this.tx = tx;
        this.parent = parent;
        this.depth = parent == null ? 0 : parent.depth + 1;
    }

    /** @param seen whether user code has been given the failure, and so may have swallowed it */
    void doom(Throwable cause, boolean seen) {
        awaitingHooks &= seen;
        if (failure == null) {
            failure = cause;
            failureSeen = seen;
        }
    }

    /** The before-commit hooks have ended. If they passed the first failure on, the owner reports their error. */
    void hooksEnded(@Nullable Throwable error) {
        awaitingHooks = false;
        if (error != null && failure != null && Failures.involves(error, failure)) {
            failure = error;
            failureSeen = false;
        }
    }

    /** Whether this is a savepoint somewhere inside the other frame. */
    boolean isInside(Frame other) {
        for (Frame frame = parent; frame != null; frame = frame.parent) {
            if (frame == other) {
                return true;
            }
        }
        return false;
    }

    /**
     * Gives a refusal to its subscriber, who may answer by trying again, at once and for ever. Such a loop is first moved
     * off its thread, where other transactions are waiting, and then has its scope ended.
     */
    void refuse(Runnable delivery) {
        Frame spent;
        int count;
        Throwable reason;
        synchronized (tx) {
            spent = Objects.requireNonNullElse(doomed(), this);
            count = spent.refusals = Math.min(spent.refusals, MAX_REFUSALS) + 1;
            reason = count == MAX_REFUSALS && spent.phase == Phase.ACTIVE ? refusal(true) : null;
        }
        if (count <= REFUSALS_IN_PLACE) {
            delivery.run();
            return;
        }
        Schedulers.parallel().schedule(() -> {
            Consumer<Throwable> end = spent.abort;
            if (reason != null && end != null) {
                end.accept(reason);
            }
            delivery.run();
        });
    }

    void doomIfActive(Throwable cause) {
        synchronized (tx) {
            if (phase == Phase.ACTIVE) {
                doom(cause, true);
            }
        }
        tx.wake();
    }

    /** The outermost frame, from this one up, that is doomed. */
    @Nullable
    Frame doomed() {
        Frame found = null;
        for (Frame frame = this; frame != null; frame = frame.parent) {
            found = frame.failure == null ? found : frame;
        }
        return found;
    }

    /**
     * Why work in this frame cannot go on, or null if it can. A failure that nobody has seen, such as a deferred
     * write's, is given as it is to the first who will see it.
     */
    @Nullable
    Throwable refusal(boolean willBeSeen) {
        Frame doomed = doomed();
        if (doomed == null) {
            return null;
        }
        Throwable cause = Objects.requireNonNull(doomed.failure);
        if (!doomed.failureSeen) {
            doomed.failureSeen = willBeSeen;
            return cause;
        }
        String what = doomed.parent == null ? tx.options.describe("transaction") : "nested scope";
        return new TransactionAbortedException(
                cause instanceof Joined.Cancelled
                        ? "The " + what + " is rolled back. " + cause.getMessage()
                        : "The " + what + " is rolled back because of an earlier failure, which is the cause ("
                                + cause.getClass().getSimpleName()
                                + "). To carry on after a failure, run the part that may"
                                + " fail in TransactionScope.nested().",
                cause);
    }

    boolean isEnded() {
        synchronized (tx) {
            for (Frame frame = this; frame != null; frame = frame.parent) {
                if (frame.phase != Phase.ACTIVE) {
                    return true;
                }
            }
            return false;
        }
    }

    boolean isRollbackRequested() {
        synchronized (tx) {
            return rollbackRequested;
        }
    }

    void requireActive() {
        if (isEnded()) {
            throw ended();
        }
    }

    TransactionEndedException ended() {
        return new TransactionEndedException("Work arrived after its "
                + (parent == null ? tx.options.describe("transaction") : "nested scope")
                + " had ended, and was not run. Make the scope's body wait for it, or start it with Transaction.fork.");
    }

    void addSettings(List<Setting> more) {
        for (Setting setting : more) {
            Setting current = null;
            for (Setting earlier : settings) {
                current = earlier.name().equals(setting.name()) ? earlier : current;
            }
            if (!setting.equals(current)) {
                settings = settings.isEmpty() ? new ArrayList<>() : settings;
                settings.add(setting);
            }
        }
    }

    Hooks hooks() {
        if (hooks == null) {
            hooks = new Hooks();
        }
        return hooks;
    }

    @Nullable
    Hooks hooksIfAny() {
        return hooks;
    }

    boolean hasParticipant(Participant participant) {
        return (hooks != null && hooks.participants.contains(participant))
                || (parent != null && parent.hasParticipant(participant));
    }

    void add(Fork<?> fork) {
        synchronized (tx) {
            requireActive();
            forks = forks == null ? new HashSet<>() : forks;
            forks.add(fork);
            running++;
            tx.root.uses++;
        }
    }

    void remove(Fork<?> fork) {
        synchronized (tx) {
            Objects.requireNonNull(forks).remove(fork);
            running--;
        }
        tx.wake();
    }

    void cancelForks() {
        List<Fork<?>> live;
        synchronized (tx) {
            live = forks == null ? List.of() : new ArrayList<>(forks);
        }
        live.forEach(Fork::cancel);
    }

    /**
     * Waits until nothing runs in this frame, and closes it to new work. It fails as soon as the frame is doomed.
     *
     * @param hookRunner the scope in which to run before-commit hooks first, or null to leave them
     * @return true to go on and complete the frame; false if its own code has asked for a rollback
     */
    Mono<Boolean> seal(@Nullable Member hookRunner) {
        return Mono.create(sink -> trySeal(hookRunner, sink));
    }

    /** Loops rather than recurses, as each hook may register another and end at once. */
    private void trySeal(@Nullable Member hookRunner, MonoSink<Boolean> sink) {
        boolean hooksStarted;
        do {
            hooksStarted = sealOrStartHooks(hookRunner, sink);
        } while (hooksStarted);
    }

    private boolean sealOrStartHooks(@Nullable Member hookRunner, MonoSink<Boolean> sink) {
        Throwable refusal = null;
        Mono<Void> preparation = null;
        boolean requested;
        synchronized (tx) {
            // A conflict outranks the request, so that the transaction is still retried.
            Throwable fatal = tx.root.failure;
            requested = rollbackRequested && (fatal == null || !Failures.endsTransaction(fatal));
            if (!requested && !awaitingHooks) {
                refusal = refusal(true);
            }
            if (!requested && refusal == null) {
                if (running > 0) {
                    tx.onChange(() -> trySeal(hookRunner, sink));
                    return false;
                }
                preparation = hookRunner == null || hooks == null ? null : hooks.takePreparation();
                if (preparation == null) {
                    phase = phase.to(Phase.COMPLETING);
                }
                awaitingHooks = preparation != null;
            }
        }
        if (refusal != null) {
            sink.error(refusal);
        } else if (preparation != null && hookRunner != null) {
            var unused = Fork.start(hookRunner.background(), preparation, false);
            return true;
        } else {
            sink.success(!requested);
        }
        return false;
    }
}
