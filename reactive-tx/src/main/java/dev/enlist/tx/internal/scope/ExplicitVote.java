package dev.enlist.tx.internal.scope;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.Vote;
import dev.enlist.tx.internal.context.Ambient;
import dev.enlist.tx.internal.context.Membership;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** The vote of one subscription to {@code runExplicit}. */
public final class ExplicitVote implements Vote {

    private final @Nullable Membership voter;
    private final AtomicBoolean cast = new AtomicBoolean();

    private ExplicitVote(@Nullable Membership voter) {
        this.voter = voter;
    }

    /** Wraps the body so that it fails unless it votes. Subscribe to the result inside the body's scope. */
    public static <T> Mono<T> around(Function<Vote, Mono<T>> body) {
        return Mono.deferContextual(context -> {
            Membership member = Membership.in(context);
            Membership voter = member == null ? null : member.voter();
            ExplicitVote ballot = new ExplicitVote(voter);
            Mono<T> work = Objects.requireNonNull(body.apply(ballot), "The body of runExplicit returned null")
                    .doOnSuccess(result -> ballot.requireCast());
            return voter == null ? work : work.contextWrite(inner -> inner.put(Ambient.KEY, voter));
        });
    }

    @Override
    public Mono<Void> complete() {
        return Mono.fromRunnable(() -> {
            if (cast.getAndSet(true)) {
                ScopeViolationException twice = new ScopeViolationException(
                        "Vote.complete() was subscribed twice. Vote once, as the body's last step.");
                if (voter != null) {
                    voter.frame.doomIfActive(twice);
                }
                throw twice;
            }
            if (voter != null) {
                voter.vote();
            }
        });
    }

    private void requireCast() {
        if (!cast.get() && !(voter != null && voter.frame.isRollbackRequested())) {
            throw new ScopeViolationException("The body of runExplicit ended without a vote, so its work is rolled"
                    + " back. End it with vote.complete(), which must be subscribed, not only called.");
        }
    }
}
