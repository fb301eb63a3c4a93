package dev.enlist.tx.internal;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionException;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** A scope that shares its caller's frame. It cannot commit; its failure dooms the frame. */
final class Joined implements Boundary {

    private final Member member;
    private final Frame frame;
    private final boolean rollbackOnly;

    private Joined(Member member, boolean rollbackOnly) {
        this.member = member;
        this.frame = member.frame;
        this.rollbackOnly = rollbackOnly;
    }

    static Joined open(ScopeOptions options, Member caller, ContextView outer) {
        synchronized (caller.frame.tx) {
            enter(options, caller.frame);
            caller.frame.addSettings(options.settings);
        }
        return new Joined(new Member(caller.frame, outer, false, caller), options.rollbackOnly);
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
    public void doom(Throwable cause) {
        frame.doomIfActive(cause);
    }

    @Override
    public Mono<Void> succeed() {
        if (rollbackOnly) {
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
