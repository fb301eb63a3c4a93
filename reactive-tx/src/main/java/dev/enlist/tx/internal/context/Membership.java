package dev.enlist.tx.internal.context;

import dev.enlist.tx.Participant;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.internal.source.Diverting;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.state.ContextSettings;
import dev.enlist.tx.internal.state.Frame;
import dev.enlist.tx.internal.state.FrameHooks;
import dev.enlist.tx.internal.state.QueuedCommand;
import dev.enlist.tx.internal.state.ReadLog;
import dev.enlist.tx.internal.state.ScopeOptions;
import dev.enlist.tx.internal.state.Tx;
import dev.enlist.tx.spi.wire.Command;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** One scope's membership of a transaction: the value in its Context, and the {@link Transaction} that it sees. */
public final class Membership implements Ambient, Transaction {

    /**
     * Where Reactor keeps a downstream {@code onErrorContinue}. It must not reach into the body, whose operators would
     * skip the step that failed and let the rest commit.
     */
    private static final String ON_ERROR_CONTINUE = "reactor.onNextError.localStrategy";

    public final Frame frame;

    /** The log of texts sent. Set only in a joined scope that is meant only to read, and in the scopes inside it. */
    public final @Nullable ReadLog reads;

    /** The membership of the scope that owns the transaction. Listeners identify the transaction by this object. */
    public final Membership owner;

    private final ContextView outer;

    /** The settings of the scope's body, which its forks and hooks get too. */
    private final ContextSettings settings;

    private final boolean ownsFrame;

    /** The nearest enclosing membership that can vote. */
    private final @Nullable Membership enclosing;

    private volatile boolean canVote;
    private volatile boolean voted;

    /** The Context that chooses the connection in place of each statement's own, if there is one. */
    private volatile @Nullable ContextView route;

    /**
     * Creates a membership.
     *
     * @param enclosing the scope after whose vote this scope's statements are refused too
     */
    private Membership(
            @Nullable Membership from,
            Frame frame,
            ContextView outer,
            boolean ownsFrame,
            @Nullable Membership enclosing,
            @Nullable ReadLog reads,
            ContextSettings settings) {
        this.settings = settings;
        this.frame = frame;
        this.reads = reads;
        this.owner = from == null ? this : from.owner;
        this.outer = outer;
        this.ownsFrame = ownsFrame;
        this.enclosing = enclosing == null || enclosing.canVote ? enclosing : enclosing.enclosing;
        this.route = from == null ? null : from.route;
    }

    public static Membership owning(Tx tx) {
        return new Membership(null, tx.root, tx.outer, true, null, null, tx.settings);
    }

    /** Creates the membership of a scope that joins this one. */
    public Membership joined(ContextView context, @Nullable ReadLog log, ScopeOptions options) {
        return new Membership(
                this, frame, context, false, this, log != null ? log : reads, settingsIn(context, options));
    }

    /** Creates the membership of a nested scope inside this one. */
    public Membership nested(Frame savepoint, ContextView context, ScopeOptions options) {
        return new Membership(this, savepoint, context, true, this, reads, settingsIn(context, options));
    }

    private static ContextSettings settingsIn(ContextView context, ScopeOptions options) {
        return ContextSettings.in(context).under(options.settings());
    }

    /** The Context's transaction for the user's code, whose forks and hooks will have this Context's settings. */
    public static @Nullable Membership obtainedIn(ContextView context) {
        Membership member = in(context);
        return member == null ? null : member.with(ContextSettings.in(context));
    }

    private Membership with(ContextSettings others) {
        return others == settings ? this : new Membership(this, frame, outer, ownsFrame, this, reads, others);
    }

    /**
     * Returns the Context with other settings. A framework gets a record of the transaction for those settings alone, so
     * that the callbacks which are registered with it carry them.
     */
    public static Context carry(ContextSettings settings, Context context) {
        if (settings == ContextSettings.in(context)) {
            return context;
        }
        Membership member = in(context);
        if (member == null) {
            return settings.putIn(context);
        }
        Membership carrier = member.with(settings);
        return Bridges.enter(settings.putIn(context).put(KEY, carrier), carrier, false);
    }

    /** The Context's membership, or null outside a transaction. */
    public static @Nullable Membership in(ContextView context) {
        return Ambient.in(context) instanceof Membership member ? member : null;
    }

    /**
     * Submits the command to the transaction. Returns true if the command was deferred, so that its caller need not
     * wait for it.
     */
    public boolean submit(
            ContextView context,
            Source source,
            Command command,
            @Nullable TransactionListener listener,
            boolean deferred) {
        if (hasVoted()) {
            Throwable late = frame.isEnded()
                    ? frame.ended()
                    : new ScopeViolationException("A statement came after Vote.complete() and was not sent."
                            + " Vote last, once all the scope's work is done.");
            frame.doomIfActive(late);
            frame.refuse(() -> command.finish(late));
            return false;
        }
        Consumer<@Nullable Throwable> observer =
                frame.tx.options.listeners().or(listener).starting(owner, source, command, context);
        ContextView chooser = Objects.requireNonNullElse(route, context);
        if (chooser != context && context.hasKey(Diverting.DEMANDS)) {
            chooser = Context.of(chooser).put(Diverting.DEMANDS, context.get(Diverting.DEMANDS));
        }
        return frame.tx.submit(chooser, source, new QueuedCommand(command, frame, deferred, observer), reads);
    }

    /** Makes the given Context choose the connection for this scope's work, unless an enclosing scope has set one. */
    public void routeBy(ContextView context) {
        if (route == null) {
            route = context;
        }
    }

    /** The Context of the scope's body. */
    public Context context() {
        Context base =
                ownsFrame && frame == frame.tx.root ? Crashes.catchDropped(outer, frame.tx::crash) : Context.of(outer);
        boolean asCaller = !ownsFrame && settings == ContextSettings.in(outer);
        return Bridges.enter(settings.putIn(base).delete(ON_ERROR_CONTINUE).put(KEY, this), this, asCaller);
    }

    /** Runs the before-commit hooks. */
    public void prepare(Mono<Void> hooks) {
        var unused = Fork.start(background(), hooks, false);
    }

    /**
     * A copy of this membership for forks and before-commit hooks. The commit waits for those, so their statements are
     * allowed after a vote.
     */
    private Membership background() {
        return new Membership(this, frame, outer, ownsFrame, null, reads, settings);
    }

    /** A copy of this membership for the body of {@code runExplicit}, whose vote ends only that body's statements. */
    public Membership voter() {
        Membership voter = new Membership(this, frame, outer, ownsFrame, this, reads, settings);
        voter.canVote = true;
        return voter;
    }

    /** Casts the vote of a membership that {@link #voter} has made. */
    public void vote() {
        voted = true;
    }

    private boolean hasVoted() {
        for (Membership scope = this; scope != null; scope = scope.enclosing) {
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
        return frame.tx.name();
    }

    @Override
    public int attempt() {
        return frame.tx.attempt;
    }

    @Override
    public boolean isReadOnly() {
        return frame.tx.options.readOnly();
    }

    @Override
    public List<String> pendingParticipants() {
        return frame.tx.pending();
    }

    @Override
    public void setRollbackOnly() {
        frame.requestRollback(ownsFrame);
    }

    @Override
    public void beforeCommit(Mono<?> hook) {
        register(hook, (hooks, it) -> hooks.beforeCommit(carrying(it)));
    }

    @Override
    public void afterCommit(Mono<?> hook) {
        register(hook, (hooks, it) -> hooks.afterCommit(carrying(it)));
    }

    @Override
    public void afterRollback(Mono<?> hook) {
        register(hook, (hooks, it) -> hooks.afterRollback(carrying(it)));
    }

    @Override
    public void enlist(Participant participant) {
        register(participant, (hooks, it) -> hooks.enlist(it, this::carrying));
    }

    private <T> Mono<T> carrying(Mono<T> hook) {
        return settings.isEmpty() ? hook : hook.contextWrite(context -> carry(settings, context));
    }

    private <T> void register(T item, BiConsumer<FrameHooks, T> add) {
        Objects.requireNonNull(item, "hook or participant");
        frame.register(hooks -> add.accept(hooks, item));
    }

    @Override
    public <T> CompletableFuture<T> fork(Mono<T> work) {
        uncorkIfCallerMayBlock();
        return Fork.start(background(), Objects.requireNonNull(work, "work"), true);
    }

    @Override
    public <T> Mono<T> attach(Mono<T> work) {
        uncorkIfCallerMayBlock();
        return work.contextWrite(context -> {
            // Keep the subscriber in its nested scope. That scope has the connection to itself, so it would wait for
            // ever for a statement of this outer frame.
            Membership subscriber = in(context);
            Context enlisted = subscriber != null && subscriber.frame.isInside(frame)
                    ? context
                    : context.putAll(context().readOnly());
            return carry(ContextSettings.in(context).under(settings), enlisted);
        });
    }

    /** A body that blocks on its work while it is being subscribed would wait for statements that are held back. */
    private void uncorkIfCallerMayBlock() {
        if (!Schedulers.isInNonBlockingThread()) {
            frame.tx.uncork();
        }
    }

    @Override
    public String toString() {
        return frame.tx.toString();
    }
}
