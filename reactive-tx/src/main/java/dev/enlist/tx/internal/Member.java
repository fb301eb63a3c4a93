package dev.enlist.tx.internal;

import dev.enlist.tx.Participant;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.spi.Command;
import dev.enlist.tx.spi.Source;
import io.r2dbc.spi.TransactionDefinition;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** One scope's membership of a transaction: the value in its Context, and the {@link Transaction} that it sees. */
public final class Member implements Ambient, Transaction {

    /**
     * Where Reactor keeps a downstream {@code onErrorContinue}. It must not reach into the body, whose operators would
     * skip the step that failed and let the rest commit.
     */
    private static final String ON_ERROR_CONTINUE = "reactor.onNextError.localStrategy";

    final Frame frame;

    /** Set in a joined scope that is meant only to read, and in the scopes inside it. */
    final @Nullable ReadLog reads;

    private final ContextView outer;
    private final boolean owner;
    private final @Nullable Member enclosing;
    private volatile boolean voted;

    /** The Context that chooses the connection in place of each statement's own, if there is one. */
    private volatile @Nullable ContextView route;

    /**
     * @param owner whether this is the code of the scope that owns the frame
     * @param enclosing the scope whose vote also ends this one's statements
     */
    private Member(
            Frame frame,
            ContextView outer,
            boolean owner,
            @Nullable Member enclosing,
            @Nullable ReadLog reads,
            @Nullable ContextView route) {
        this.frame = frame;
        this.outer = outer;
        this.owner = owner;
        this.enclosing = enclosing;
        this.reads = reads;
        this.route = route;
    }

    /** The membership of the scope that owns the transaction. */
    static Member owning(Frame root, ContextView outer) {
        return new Member(root, outer, true, null, null, null);
    }

    /** The membership of a scope that joins this one. */
    Member joined(ContextView context, @Nullable ReadLog log) {
        return new Member(frame, context, false, this, log != null ? log : reads, route);
    }

    /** The membership of a scope that has a savepoint in this one. */
    Member nested(Frame savepoint, ContextView context) {
        return new Member(savepoint, context, true, this, reads, route);
    }

    /** Null outside a transaction. */
    public static @Nullable Member in(ContextView context) {
        return Ambient.in(context) instanceof Member member ? member : null;
    }

    /** Returns true if the command was deferred, so that its caller need not wait for it. */
    public boolean submit(
            ContextView context,
            Source source,
            Command command,
            @Nullable TransactionListener listener,
            boolean deferred) {
        if (hasVoted()) {
            Throwable late = new ScopeViolationException("A statement came after Vote.complete() and was not sent."
                    + " Vote last, once all the scope's work is done.");
            boolean ended = frame.isEnded();
            doom(late);
            frame.refuse(() -> command.finish(ended ? frame.ended() : late));
            return false;
        }
        Listeners listeners = frame.tx.options.listeners;
        Entry entry = new Entry(command, frame, !deferred);
        entry.observe(Listeners.starting(
                listeners != null ? listeners : Listeners.of(listener), frame.tx.handle, command, context));
        ContextView chooser = route;
        chooser = chooser == null ? context : Demand.carry(context, chooser);
        Check sameTarget = null;
        if (source.lookupRouter() != null) {
            RouteGuard guard = frame.tx.routeGuard(source, chooser);
            sameTarget = guard.check(chooser);
            chooser = guard.first;
        }
        return frame.tx.submit(chooser, source, entry, sameTarget, reads);
    }

    /** Dooms the nearest savepoint, else the transaction, for a failure that the caller will see. */
    public void doom(Throwable failure) {
        frame.doomIfActive(failure);
    }

    /** Like {@link #doom}, for a statement that could not be submitted and whose subscriber has yet to hear. */
    public void refuse(Throwable failure, Runnable delivery) {
        doom(failure);
        frame.refuse(delivery);
    }

    /** What the scope that owns the transaction asked for. */
    public TransactionDefinition definition() {
        return frame.tx.options;
    }

    /** Has the Context choose the connection for this scope's work, unless a scope further out has done so. */
    public void routeBy(ContextView context) {
        if (route == null) {
            route = context;
        }
    }

    public int maxHeldItems() {
        return frame.tx.options.maxHeldItems;
    }

    Context context() {
        boolean outermost = owner && frame.parent == null;
        Context base = outermost ? Crashes.catchDropped(outer, frame.tx::crash) : Context.of(outer);
        return Bridges.enter(base.delete(ON_ERROR_CONTINUE).put(KEY, this), this, !owner);
    }

    /** The same membership, for work that the commit waits for and that a vote therefore does not cut off. */
    Member background() {
        return new Member(frame, outer, owner, null, reads, route);
    }

    /** The same membership, for a body that votes. */
    Member voter() {
        return new Member(frame, outer, owner, this, reads, route);
    }

    void vote() {
        voted = true;
    }

    private boolean hasVoted() {
        for (Member scope = this; scope != null; scope = scope.enclosing) {
            if (scope.voted) {
                return true;
            }
        }
        return false;
    }

    @Override
    public String id() {
        return frame.tx.id();
    }

    @Override
    public String name() {
        return frame.tx.options.name;
    }

    @Override
    public int attempt() {
        return frame.tx.attempt;
    }

    @Override
    public boolean isReadOnly() {
        return frame.tx.options.readOnly;
    }

    @Override
    public List<String> pendingParticipants() {
        return frame.tx.pending;
    }

    @Override
    public void setRollbackOnly() {
        synchronized (frame.tx) {
            frame.requireActive();
            frame.tx.root.uses++;
            if (owner) {
                frame.rollbackRequested = true;
            } else {
                frame.doom(new TransactionException("A joined scope called setRollbackOnly()."), true);
            }
        }
        frame.tx.wake();
    }

    @Override
    public void beforeCommit(Mono<?> hook) {
        register(hook, (hooks, it) -> hooks.beforeCommit.add(it));
    }

    @Override
    public void afterCommit(Mono<?> hook) {
        register(hook, (hooks, it) -> hooks.afterCommit.add(it));
    }

    @Override
    public void afterRollback(Mono<?> hook) {
        register(hook, (hooks, it) -> hooks.afterRollback.add(it));
    }

    @Override
    public void enlist(Participant participant) {
        register(participant, (hooks, it) -> {
            if (!frame.hasParticipant(it)) {
                hooks.participants.add(it);
            }
        });
    }

    private <T> void register(T item, BiConsumer<Hooks, T> add) {
        Objects.requireNonNull(item, "hook or participant");
        synchronized (frame.tx) {
            frame.requireActive();
            frame.tx.root.uses++;
            add.accept(frame.hooks(), item);
        }
    }

    @Override
    public <T> CompletableFuture<T> fork(Mono<T> work) {
        return Fork.start(background(), Objects.requireNonNull(work, "work"), true);
    }

    @Override
    public <T> Mono<T> attach(Mono<T> work) {
        return work.contextWrite(context -> {
            // A savepoint has the connection to itself, so its body could never outwait a statement of this frame.
            Member subscriber = in(context);
            return subscriber != null && subscriber.frame.isInside(frame)
                    ? context
                    : context.putAll(context().readOnly());
        });
    }

    @Override
    public String toString() {
        return frame.tx.options.describe("Transaction") + " " + id();
    }
}
