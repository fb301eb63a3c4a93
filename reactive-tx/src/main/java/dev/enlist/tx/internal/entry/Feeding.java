package dev.enlist.tx.internal.entry;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.internal.context.Membership;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.state.Session;
import dev.enlist.tx.internal.state.Tx;
import org.jspecify.annotations.Nullable;
import reactor.util.context.ContextView;

/** Marks the Context of the data that a running statement waits for, in this transaction and on this database. */
record Feeding(Tx tx, Source source) {

    /** The error for a statement that would wait for the connection of the statement that it feeds, or null. */
    @SuppressWarnings("ReferenceEquality")
    static @Nullable ScopeViolationException refusal(ContextView context, Source source) {
        Feeding fed = context.getOrDefault(Feeding.class, null);
        if (fed == null || !fed.source.isSameAs(source)) {
            return null;
        }
        Membership member = Membership.in(context);
        Session session = member == null ? Outside.at(context).session() : member.frame.tx.session;
        return (member != null && member.frame.tx == fed.tx) || (session != null && session == fed.tx.session)
                ? new ScopeViolationException(
                        "A statement was not sent: it makes the data of a copyIn, which has its"
                                + " connection until that data ends. Run it in suppress(), or use copyInto or insert ... select.")
                : null;
    }
}
