package dev.enlist.tx.internal.foreign;

import dev.enlist.tx.internal.context.Ambient;
import dev.enlist.tx.internal.context.Membership;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.state.Session;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.watch.Watches;
import java.util.List;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/**
 * What a client holds outside any transaction if its Context has settings. Its statements go the way of Enlist's own, which
 * puts the settings in front of each. A plain query borrows a connection by itself, so a stalled stream can give that back.
 * From the first statement that may leave something in the session, the client keeps one connection until it closes.
 */
final class SettingsConnection extends SessionConnection {

    private final Session session;
    private final Outside place;
    private final Syntax syntax;
    private volatile boolean keeps;

    static SettingsConnection of(Lender lender, ContextView context) {
        Outside place = Outside.at(context);
        return new SettingsConnection(lender, context, place, Session.borrowing(Watches.ALL, place.holder()));
    }

    private SettingsConnection(Lender lender, ContextView context, Outside place, Session session) {
        super(lender, Context.of(context).put(Ambient.KEY, new Outside(place.holder(), session, place.deliberate())));
        this.session = session;
        this.place = place;
        this.syntax = lender.source.syntax();
    }

    @Override
    ContextView placeOf(List<String> texts, ContextView context) {
        boolean plain = !keeps
                && session.held().isEmpty()
                && Membership.in(context) == null
                && texts.stream()
                        .flatMap(text -> SqlFacts.allOf(text, syntax).stream())
                        .allMatch(statement -> statement.verb().isPlanned() && statement.leavesNoTrace());
        if (!plain) {
            keeps = true;
            if (mayWrite(texts)) {
                session.letWorkEnd();
            }
            return context;
        }
        return Context.of(context).put(Ambient.KEY, place);
    }

    /** Like a real connection, it serves any work that has no transaction. */
    @Override
    boolean belongsTo(Outside other) {
        return true;
    }

    /** Once subscribed it runs to its end, as a cancellation would otherwise leak the connection. */
    @Override
    public Mono<Void> close() {
        return super.close().then(Mono.defer(session::end)).cache();
    }
}
