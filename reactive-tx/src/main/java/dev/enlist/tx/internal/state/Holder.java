package dev.enlist.tx.internal.state;

import dev.enlist.tx.internal.connection.Lease;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A transaction or a session: it holds connections while the work inside it runs, and may wait for that work. */
public sealed interface Holder permits Tx, Session {

    /** The holder's leases that have a connection from a pool. */
    List<Lease> held();

    /** The enclosing transaction or session, which may be suspended; null if there is none. */
    @Nullable
    Holder around();

    /** The holder itself if it is a transaction, else the nearest one around it. */
    static @Nullable Tx transactionOf(@Nullable Holder holder) {
        return holder instanceof Session session ? transactionOf(session.around()) : (Tx) holder;
    }
}
