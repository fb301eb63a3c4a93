package dev.enlist.tx.internal.scope;

import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.context.Membership;
import dev.enlist.tx.internal.report.TimeReport.Timeout;
import dev.enlist.tx.internal.state.Frame;
import dev.enlist.tx.internal.state.ReadLog;
import dev.enlist.tx.internal.state.ScopeOptions;
import java.util.concurrent.CancellationException;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** A scope that shares its caller's frame. It cannot commit; its failure dooms the frame. */
final class JoinedScope implements Boundary {

    private static final class Cancelled extends CancellationException implements Frame.SelfExplaining {

        private Cancelled(ScopeOptions options, boolean readOnly) {
            super("The subscriber of the joined " + options.describe("scope") + " cancelled it halfway, as next(), take"
                    + " and hasElements() do. Put such operators inside its body."
                    + (readOnly ? "" : " If it only reads, make it readOnly()."));
        }
    }

    private final Membership membership;
    private final Frame frame;
    private final ScopeOptions options;

    /** Null unless the scope is meant only to read. */
    private final @Nullable ReadLog reads;

    private volatile @Nullable Throwable cancellation;

    JoinedScope(ScopeOptions options, Membership caller, ContextView outer) {
        caller.frame.join(options);
        boolean readOnly = options.readOnly() || caller.reads != null || caller.isReadOnly();
        this.frame = caller.frame;
        this.options = options;
        this.reads = readOnly && !options.rollbackOnly() ? new ReadLog(frame, caller.reads) : null;
        this.membership = caller.joined(outer, reads, options);
    }

    @Override
    public Supplier<Timeout> timeOut(ScopeOptions scope) {
        return Boundary.timeOutIn(frame.tx, scope);
    }

    @Override
    public Context context() {
        return membership.context();
    }

    @Override
    public Throwable cancellation() {
        Throwable cause = new Cancelled(options, reads != null);
        cancellation = cause;
        return cause;
    }

    @Override
    public void doom(Throwable cause) {
        if (reads != null && cause == cancellation) {
            reads.doomIfWritten(cause);
        } else {
            frame.doomIfActive(cause);
        }
    }

    @Override
    public Mono<Void> succeed() {
        if (options.rollbackOnly()) {
            doom(new TransactionException("A joined scope was rollbackOnly()."));
        }
        return frame.leave() ? Mono.empty() : Mono.error(frame.ended());
    }

    @Override
    public Mono<Void> fail(Throwable error) {
        doom(error);
        var unused = frame.leave();
        return Mono.error(error);
    }
}
