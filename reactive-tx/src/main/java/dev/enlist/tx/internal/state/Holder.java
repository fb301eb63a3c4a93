package dev.enlist.tx.internal.state;

import dev.enlist.tx.internal.connection.Lease;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What keeps connections while the work inside it runs, and may wait for that work. */
public sealed interface Holder permits Tx, Session {

    /** Those of its leases that have connections from a pool. */
    List<Lease> held();

    /** The holder that it runs inside of, or has stepped out of. */
    @Nullable
    Holder around();

    /** The holder itself if it is a transaction, else the nearest one around it. */
    static @Nullable Tx transactionOf(@Nullable Holder holder) {
        return holder instanceof Session session ? transactionOf(session.around()) : (Tx) holder;
    }
}
