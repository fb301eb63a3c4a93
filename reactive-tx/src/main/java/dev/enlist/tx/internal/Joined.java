package dev.enlist.tx.internal;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionException;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** A scope that shares its caller's frame. It cannot commit; its failure dooms the frame. */
final class Joined implements Boundary {

    /** Says which scope was cancelled. */
    static final class Cancelled extends CancellationException {

        private Cancelled(ScopeOptions options) {
            super("The subscriber of the joined " + options.describe("scope") + " cancelled it halfway, as next(), take"
                    + " and hasElements() do. Put such operators inside its body. If it only reads, make it"
                    + " readOnly(), and declare the functions that it calls STABLE.");
        }
    }

    private final Member member;
    private final Frame frame;
    private final ScopeOptions options;

    /** Null unless the scope is meant only to read. */
    private final @Nullable ReadLog reads;

    private volatile @Nullable Throwable cancellation;

    private Joined(ScopeOptions options, Member caller, ContextView outer) {
        boolean readOnly = options.readOnly || caller.reads != null || caller.isReadOnly();
        this.frame = caller.frame;
        this.options = options;
        this.reads = readOnly && !options.rollbackOnly ? new ReadLog(frame, caller.reads) : null;
        this.member = caller.joined(outer, reads);
    }

    static Joined open(ScopeOptions options, Member caller, ContextView outer) {
        synchronized (caller.frame.tx) {
            enter(options, caller.frame);
            caller.frame.addSettings(options.settings);
        }
        return new Joined(options, caller, outer);
    }

    /** Checks that the transaction can give what the scope asks, and counts the scope in. Needs the lock. */
    static void enter(ScopeOptions options, Frame frame) {
        frame.requireActive();
        ScopeOptions owner = frame.tx.options;
        if (options.isolation != null && !owner.satisfies(options.isolation)) {
            throw refuse(
                    options,
                    frame,
                    "The " + options.describe("scope")
                            + " asks for " + options.isolation.asSql() + ", but the " + owner.describe("transaction")
                            + " that it joins "
                            + (owner.isolation == null ? "names no level, and so is sure only of " : "has ")
                            + owner.effectiveIsolation().asSql()
                            + ". Raise the level on the outer scope, or use requiresNew().");
        }
        if (options.coordination != null) {
            if (frame.tx.coordination != null && frame.tx.coordination != options.coordination) {
                throw refuse(
                        options,
                        frame,
                        "The " + options.describe("scope") + " names the " + options.coordination
                                + ", but the " + owner.describe("transaction") + " that it joins has another, the "
                                + frame.tx.coordination + ". Share one Coordinator instance, or use requiresNew().");
            }
            frame.tx.coordination = options.coordination;
        }
        frame.tx.verifyCommit |= options.verifyCommit;
        frame.running++;
    }

    private static ScopeViolationException refuse(ScopeOptions options, Frame frame, String message) {
        ScopeViolationException violation = new ScopeViolationException(message);
        if (options.propagation != Propagation.NESTED) {
            frame.doom(violation, true);
        }
        return violation;
    }

    @Override
    public Context context() {
        return member.context();
    }

    @Override
    public Throwable cancellation() {
        Throwable cause = new Cancelled(options);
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
        if (options.rollbackOnly) {
            doom(new TransactionException("A joined scope was rollbackOnly()."));
        }
        return leave() ? Mono.empty() : Mono.error(frame.ended());
    }

    @Override
    public Mono<Void> fail(Throwable error) {
        doom(error);
        leave();
        return Mono.error(error);
    }

    private boolean leave() {
        boolean inTime;
        synchronized (frame.tx) {
            inTime = !frame.isEnded();
            frame.running--;
        }
        frame.tx.wake();
        return inTime;
    }
}
