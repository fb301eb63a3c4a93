package dev.enlist.tx.internal.context;

import dev.enlist.tx.internal.connection.Lease;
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
 * No transaction, though one may be suspended further out.
 *
 * @param holder the innermost transaction or session that waits for the work here
 * @param session the one whose connections that work uses
 * @param deliberate whether a scope asked for this by name
 */
public record Outside(@Nullable Holder holder, @Nullable Session session, boolean deliberate) implements Ambient {

    private static final Outside NOWHERE = new Outside(null, null, false);

    /** Where work stands that joins no transaction. One that is suspended keeps its session's connection. */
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

    /** The Context of work that stands here. */
    public Context enter(ContextView context) {
        return Bridges.enter(Context.of(context).put(KEY, this), null, false);
    }

    /**
     * The lease for one statement that stands here.
     *
     * @param shown what a router is to go by
     */
    public Lease lease(Source source, ContextView context, @Nullable Characteristics shown, Watcher watcher) {
        return session != null
                ? session.lease(source, context, null)
                : new Lease(source, context, shown, watcher.behind(holder));
    }
}
