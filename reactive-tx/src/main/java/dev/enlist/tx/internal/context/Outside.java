package dev.enlist.tx.internal.context;

import dev.enlist.tx.internal.connection.Borrower;
import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.connection.TimeSheet;
import dev.enlist.tx.internal.dialect.Characteristics;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.state.Holder;
import dev.enlist.tx.internal.state.Session;
import dev.enlist.tx.internal.state.Tx;
import dev.enlist.tx.internal.state.Watcher;
import org.jspecify.annotations.Nullable;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/**
 * The state of work that runs outside any transaction, though a transaction may be suspended further out.
 *
 * @param holder the innermost transaction or session that waits for this work
 * @param session the session whose connections this work uses
 * @param deliberate whether a scope such as {@code suppress()} explicitly asked for no transaction
 */
public record Outside(@Nullable Holder holder, @Nullable Session session, boolean deliberate) implements Ambient {

    private static final Outside NOWHERE = new Outside(null, null, false);

    /**
     * The state for work in this Context that joins no transaction. Work that suspends a transaction gets no session,
     * as the suspended transaction keeps the session's connection.
     */
    public static Outside at(ContextView context) {
        Ambient ambient = Ambient.in(context);
        if (ambient instanceof Membership member) {
            return new Outside(member.frame.tx, null, false);
        }
        return ambient instanceof Outside outside ? outside : NOWHERE;
    }

    /** The transaction that the subscriber is in or has stepped out of. */
    public static @Nullable Tx nearest(ContextView context) {
        Ambient ambient = Ambient.in(context);
        if (ambient instanceof Membership member) {
            return member.frame.tx;
        }
        return ambient instanceof Outside outside ? Holder.transactionOf(outside.holder()) : null;
    }

    /** The Context with its transaction suspended. */
    public static Context of(ContextView context, boolean deliberate) {
        Outside here = at(context);
        return new Outside(here.holder, here.session, deliberate).enter(context);
    }

    /** Returns the Context with this state as its ambient scope. */
    public Context enter(ContextView context) {
        return Bridges.enter(Context.of(context).put(KEY, this), null, false);
    }

    /**
     * Creates the lease for one statement that runs in this state.
     *
     * @param shown the characteristics that a router sees
     */
    public Lease lease(Source source, ContextView context, @Nullable Characteristics shown, Watcher watcher) {
        Lease lease = session != null
                ? session.lease(source, context, null)
                : new Lease(source, context, shown, watcher.behind(holder));
        return lease.usedBy(Borrower.STATEMENT, sheet(context));
    }

    /** The time sheet of the innermost scope that waits for work in this state, if any has one. */
    public @Nullable TimeSheet sheet(ContextView context) {
        Tx suspended = Holder.transactionOf(holder);
        return TimeSheet.innerOf(
                suspended == null ? null : suspended.sheet, context.getOrDefault(TimeSheet.class, null));
    }
}
