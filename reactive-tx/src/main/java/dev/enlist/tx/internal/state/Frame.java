package dev.enlist.tx.internal.state;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionEndedException;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.dialect.Setting;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.support.Stack;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.spi.wire.Command;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;
import reactor.core.scheduler.Schedulers;

/**
 * What commits or rolls back as one: the transaction itself, or a savepoint in it. Frames form a tree. Each method takes
 * the transaction's lock, which a caller in this package may already hold.
 */
public final class Frame {

    private static final int REFUSALS_IN_PLACE = 100;
    private static final int MAX_REFUSALS = 10_000;

    /** Marks a failure whose own message is used to explain the rollback, in place of the general explanation. */
    public interface SelfExplaining {}

    public final Tx tx;
    final @Nullable Frame parent;
    final int depth;

    @GuardedBy("tx")
    private Phase phase = Phase.ACTIVE;

    @GuardedBy("tx")
    private boolean rollbackRequested;

    @GuardedBy("tx")
    private final List<Setting> settings = new ArrayList<>(0);

    private final Nesting nesting;

    /** The first failure. A frame that has one can only roll back. The field is read without the lock. */
    private volatile @Nullable Throwable failure;

    @GuardedBy("tx")
    private boolean failureSeen;

    /** The command that was last given the failure itself. Its subscriber may not have received it yet. */
    @GuardedBy("tx")
    private @Nullable Command failedCommand;

    /**
     * Whether before-commit hooks are running and any failure is one that they have seen. Sealing then waits for the
     * hooks, which may report that failure in their own way.
     */
    @GuardedBy("tx")
    private boolean awaitingHooks;

    /** The number of joined scopes, nested scopes and forks that have not ended. */
    @GuardedBy("tx")
    private int running;

    /** How often work has been refused since this frame was doomed or has ended. */
    @GuardedBy("tx")
    private int refusals;

    @GuardedBy("tx")
    private @Nullable FrameHooks hooks;

    @GuardedBy("tx")
    private @Nullable Set<Disposable> forks;

    /** Ends the scope that owns this frame, from outside its body. */
    private volatile @Nullable Consumer<Throwable> abort;

    Frame(Tx tx, @Nullable Frame parent, List<Setting> settings) {
        this.tx = tx;
        this.parent = parent;
        this.depth = parent == null ? 0 : parent.depth + 1;
        this.nesting = new Nesting(parent == null ? null : parent.nesting);
        addSettings(settings);
        if (parent != null) {
            synchronized (tx) {
                nesting.attach();
            }
        }
    }

    public void abortWith(@Nullable Consumer<Throwable> handler) {
        abort = handler;
    }

    /** Ends the owning scope with the error. Returns false if that scope has already ended. */
    public boolean abort(Throwable cause) {
        Consumer<Throwable> handler = abort;
        if (handler != null) {
            handler.accept(cause);
        }
        return handler != null;
    }

    /**
     * Marks the frame as failed. Only the first cause is kept.
     *
     * @param seen whether user code has been given the failure, and so may have swallowed it
     */
    void doom(Throwable cause, boolean seen) {
        synchronized (tx) {
            awaitingHooks &= seen;
            if (failure == null) {
                failure = cause;
                failureSeen = seen;
                nesting.doom(this);
            }
        }
    }

    /** Marks the frame as failed by one of its commands. */
    void doom(Throwable cause, QueuedCommand failed) {
        synchronized (tx) {
            failedCommand = failure == null ? failed.command : failedCommand;
            doom(cause, failed.isAwaited());
        }
    }

    public void doomIfActive(Throwable cause) {
        synchronized (tx) {
            if (phase == Phase.ACTIVE) {
                doom(cause, true);
            }
        }
        tx.wake();
    }

    /** Dooms the frame for a cancellation or a deadline. Returns false if its outcome is settled already. */
    public boolean interrupt(Throwable cause) {
        synchronized (tx) {
            boolean open = phase.compareTo(Phase.COMPLETING) <= 0;
            if (open) {
                doom(cause, false);
            }
            return open;
        }
    }

    public @Nullable Throwable failure() {
        return failure;
    }

    /** Whether this frame, or one around it, has a failure. */
    public boolean isDoomed() {
        return nesting.outermostDoomed() != null;
    }

    /**
     * Returns why work in this frame cannot go on, or null if it can. A failure that no user code has seen, such as a
     * deferred write's or one that waits behind a stream's rows, is returned unwrapped until a caller passes
     * {@code willBeSeen}. After that it is wrapped in a {@link TransactionAbortedException}.
     */
    public @Nullable Throwable refusal(boolean willBeSeen) {
        return refusal(willBeSeen, null);
    }

    /** Like {@link #refusal(boolean)}, for a refusal that becomes the command's outcome. */
    @Nullable
    Throwable refusal(boolean willBeSeen, @Nullable Command command) {
        Frame doomed = nesting.outermostDoomed();
        return doomed == null ? null : doomed.ownRefusal(willBeSeen, command);
    }

    private Throwable ownRefusal(boolean willBeSeen, @Nullable Command command) {
        Throwable cause;
        synchronized (tx) {
            cause = Objects.requireNonNull(failure);
            if (!failureSeen || (failedCommand != null && failedCommand.withholdsFailure())) {
                failureSeen |= willBeSeen;
                failedCommand = willBeSeen ? command : failedCommand;
                return cause;
            }
        }
        String why = cause instanceof SelfExplaining
                ? ". " + cause.getMessage()
                : " because of an earlier failure, which is the cause ("
                        + cause.getClass().getSimpleName()
                        + "). To carry on after a failure, run the part that may fail in TransactionScope.nested().";
        return new TransactionAbortedException("The " + this + " is rolled back" + why, cause);
    }

    /**
     * Delivers a refusal to its subscriber, guarding against a subscriber that retries at once and for ever. After
     * {@link #REFUSALS_IN_PLACE} refusals, delivery moves to another thread, as other transactions need this one. At
     * {@link #MAX_REFUSALS}, the doomed frame's scope is aborted.
     */
    public void refuse(Runnable delivery) {
        Stack.run(() -> tx.refusals.deliver(() -> deliverRefusal(delivery)));
    }

    private void deliverRefusal(Runnable delivery) {
        Frame spent = Objects.requireNonNullElse(nesting.outermostDoomed(), this);
        int count = spent.countRefusal();
        if (count <= REFUSALS_IN_PLACE) {
            delivery.run();
            return;
        }
        Schedulers.parallel().schedule(() -> {
            if (count == MAX_REFUSALS && spent.isDoomed() && spent.phase() == Phase.ACTIVE) {
                var unused = spent.abort(spent.ownRefusal(true, null));
            }
            delivery.run();
        });
    }

    private int countRefusal() {
        synchronized (tx) {
            refusals = Math.min(refusals, MAX_REFUSALS) + 1;
            return refusals;
        }
    }

    /** Whether this is a savepoint somewhere inside the other frame. */
    public boolean isInside(Frame other) {
        Frame frame = this;
        while (frame != null && frame.depth > other.depth) {
            frame = frame.parent;
        }
        return frame == other && this != other;
    }

    Phase phase() {
        synchronized (tx) {
            return phase;
        }
    }

    void enter(Phase next) {
        synchronized (tx) {
            phase = phase.to(next);
            nesting.close();
            if (next == Phase.ENDED) {
                nesting.detach();
                failedCommand = null;
            }
        }
    }

    /** Whether this frame, or one around it, takes no more work. */
    public boolean isEnded() {
        synchronized (tx) {
            return nesting.isClosed();
        }
    }

    public TransactionEndedException ended() {
        return new TransactionEndedException("Work arrived after its " + this
                + " had ended, and was not run. Make the scope's body wait for it, or start it with Transaction.fork.");
    }

    /** Counts one use of the transaction, or throws if this frame takes no more work. */
    @GuardedBy("tx")
    private void use() {
        if (isEnded()) {
            throw ended();
        }
        tx.countUse();
    }

    /**
     * Registers a joined or nested scope as running in this frame. Throws if the frame has ended, or if the transaction
     * cannot satisfy the scope's options.
     */
    public void join(ScopeOptions scope) {
        synchronized (tx) {
            if (isEnded()) {
                throw ended();
            }
            boolean nested = scope.propagation() == Propagation.NESTED;
            ScopeViolationException violation = tx.accommodate(scope);
            if (violation != null) {
                if (!nested) {
                    doom(violation, true);
                }
                throw violation;
            }
            running++;
            addSettings(nested ? List.of() : scope.settings());
        }
    }

    /** Records that a scope or fork in this frame has ended. Returns false if the frame ended first. */
    public boolean leave() {
        boolean inTime;
        synchronized (tx) {
            inTime = !isEnded();
            running--;
        }
        tx.wake();
        return inTime;
    }

    /**
     * Handles {@code setRollbackOnly()}. The scope that owns this frame gets a rollback without an error; a request
     * from a joined scope dooms the frame.
     */
    public void requestRollback(boolean byOwner) {
        synchronized (tx) {
            use();
            rollbackRequested |= byOwner;
            if (!byOwner) {
                doom(new TransactionException("A joined scope called setRollbackOnly()."), true);
            }
        }
        tx.wake();
    }

    public boolean isRollbackRequested() {
        synchronized (tx) {
            return rollbackRequested;
        }
    }

    /** The names of the settings of this frame and of those around it. */
    public List<String> settingNames() {
        List<String> names = new ArrayList<>();
        synchronized (tx) {
            for (Frame frame = this; frame != null; frame = frame.parent) {
                names.addAll(0, frame.settings().stream().map(Setting::name).toList());
            }
        }
        return names;
    }

    /** The frame's settings, in the order in which they were given. The list only grows, and is read under the lock. */
    List<Setting> settings() {
        synchronized (tx) {
            return settings;
        }
    }

    void addSettings(List<Setting> more) {
        synchronized (tx) {
            for (Setting setting : more) {
                Setting current = null;
                for (int i = settings.size() - 1; current == null && i >= 0; i--) {
                    current = settings.get(i).name().equals(setting.name()) ? settings.get(i) : null;
                }
                if (!setting.equals(current)) {
                    settings.add(setting);
                }
            }
        }
    }

    /**
     * The settings without those that a later one has replaced. Each role and user stays, as the settings after it may
     * need its rights.
     */
    List<Setting> lastingSettings() {
        synchronized (tx) {
            if (settings.size() < 2) {
                return settings;
            }
            Set<String> later = new HashSet<>();
            List<Setting> lasting = new ArrayList<>();
            for (int i = settings.size() - 1; i >= 0; i--) {
                Setting setting = settings.get(i);
                if (later.add(setting.name()) || SettingChange.IDENTITY.contains(setting.key())) {
                    lasting.add(setting);
                }
            }
            Collections.reverse(lasting);
            return lasting;
        }
    }

    /** Adds a hook or a participant, under the lock. */
    public void register(Consumer<FrameHooks> add) {
        synchronized (tx) {
            use();
            add.accept(hooks());
        }
    }

    @SuppressWarnings("GuardedBy") // All the frames of a transaction have the same lock.
    FrameHooks hooks() {
        synchronized (tx) {
            if (hooks == null) {
                ArrayDeque<Frame> without = new ArrayDeque<>(2);
                for (Frame frame = this; frame != null && frame.hooks == null; frame = frame.parent) {
                    without.push(frame);
                }
                without.forEach(
                        frame -> frame.hooks = new FrameHooks(frame.parent == null ? null : frame.parent.hooks));
            }
            return Objects.requireNonNull(hooks);
        }
    }

    @Nullable
    FrameHooks hooksIfAny() {
        synchronized (tx) {
            return hooks;
        }
    }

    /** Registers background work. The frame waits for it before completing, and disposes of it on rollback. */
    public void addFork(Disposable fork) {
        synchronized (tx) {
            use();
            forks = forks == null ? new HashSet<>() : forks;
            forks.add(fork);
            running++;
        }
    }

    /**
     * Records the outcome of a fork.
     *
     * @param isHooks whether the fork ran the before-commit hooks. If their error is or wraps the frame's first
     *     failure, the owning scope reports their error.
     */
    public void forkEnded(@Nullable Throwable error, boolean isHooks) {
        synchronized (tx) {
            if (error != null) {
                doom(error, !isHooks);
            }
            awaitingHooks &= !isHooks;
            if (isHooks && error != null && Failures.involves(error, Objects.requireNonNull(failure))) {
                failure = error;
                failureSeen = false;
            }
        }
    }

    public void removeFork(Disposable fork) {
        synchronized (tx) {
            Objects.requireNonNull(forks).remove(fork);
        }
        var unused = leave();
    }

    void cancelForks() {
        List<Disposable> live;
        synchronized (tx) {
            live = forks == null ? List.of() : new ArrayList<>(forks);
        }
        live.forEach(Disposable::dispose);
    }

    /**
     * Waits until nothing runs in this frame, and closes it to new work. The Mono fails as soon as the frame is doomed.
     *
     * @param hookRunner runs the before-commit hooks as a fork first; null if they are not to run
     * @return true to go on and complete the frame; false if its own code has asked for a rollback
     */
    public Mono<Boolean> seal(@Nullable Consumer<Mono<Void>> hookRunner) {
        return Mono.create(sink -> trySeal(hookRunner, sink));
    }

    /** Loops rather than recurses, as each hook may register another and end at once. */
    private void trySeal(@Nullable Consumer<Mono<Void>> hookRunner, MonoSink<Boolean> sink) {
        while (true) {
            Throwable refusal;
            Mono<Void> preparation = null;
            boolean requested;
            synchronized (tx) {
                // A conflict outranks a requested rollback, so that the transaction is still retried.
                Throwable fatal = tx.root.failure;
                requested = rollbackRequested && (fatal == null || !Failures.endsTransaction(fatal));
                refusal = requested || awaitingHooks ? null : refusal(true);
                if (!requested && refusal == null) {
                    if (running > 0) {
                        tx.onChange(() -> trySeal(hookRunner, sink));
                        return;
                    }
                    preparation = hookRunner == null || hooks == null ? null : hooks.takePreparation();
                    if (preparation == null) {
                        enter(Phase.COMPLETING);
                    }
                    awaitingHooks = preparation != null;
                }
            }
            if (refusal != null) {
                sink.error(refusal);
                return;
            } else if (preparation == null || hookRunner == null) {
                sink.success(!requested);
                return;
            }
            hookRunner.accept(preparation);
        }
    }

    @Override
    public String toString() {
        return parent == null ? tx.describe("transaction") : "nested scope";
    }
}
