package dev.enlist.tx.internal.connection;

import dev.enlist.tx.internal.failure.Notes;
import dev.enlist.tx.internal.source.PoolQueue;
import dev.enlist.tx.spi.wire.Command;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/**
 * Who uses a lease, since when and for what. It is kept for messages, and decides nothing. The only lock that is taken
 * under its own is a time sheet's.
 */
public final class Usage {

    public final Lease lease;

    /** Asking the JVM for a new object's identity hash costs more than all else that this class does. */
    private final int hash = ThreadLocalRandom.current().nextInt();

    private Borrower borrower = Borrower.ENLIST;
    private @Nullable TimeSheet sheet;

    // These change under this object's lock, and are read without it.
    private volatile Activity activity = Activity.APPLICATION;
    private volatile long since;
    private volatile long heldSince;
    private volatile @Nullable Command last;

    /** The last text of a client that holds the connection itself. */
    private volatile @Nullable String clientSql;

    /** For a session's own lease, the usage of the lease that it lent its connection to last. */
    private volatile @Nullable Usage guest;

    Usage(Lease lease) {
        this.lease = lease;
    }

    /** Called before the lease asks for its connection. */
    void assign(Borrower owner, @Nullable TimeSheet times) {
        borrower = owner;
        sheet = times;
    }

    public Borrower borrower() {
        return borrower;
    }

    /** What the lease is doing. One that holds an unused connection, or none, leaves the time to the application. */
    public Activity activity() {
        return activity;
    }

    /** The {@code nanoTime} at which that activity began. */
    public long since() {
        return since;
    }

    long heldSince() {
        return heldSince;
    }

    synchronized void become(Activity next) {
        Activity former = activity;
        if (former != next) {
            long now = System.nanoTime();
            since = now;
            activity = next;
            if (sheet != null) {
                sheet.change(this, former, next, now);
            }
        }
    }

    /** The retry policy has let the borrower ask, which may have stopped waiting meanwhile. */
    synchronized void admitted() {
        if (activity == Activity.TURN) {
            become(Activity.CONNECTION);
        }
    }

    /** The wait is over, and the lease holds a connection. */
    void served() {
        become(Activity.APPLICATION);
        heldSince = since;
        Holders.add(this);
    }

    /** The lease holds nothing any more, and waits for nothing. */
    public void ended() {
        Holders.remove(this);
        become(Activity.APPLICATION);
    }

    void lentTo(Usage borrowing) {
        guest = borrowing;
    }

    void departed(Flight flight) {
        become(flight.purpose() == Flight.Purpose.COMMIT ? Activity.COMMIT : Activity.STATEMENT);
    }

    void landed(Flight flight, @Nullable Throwable failure) {
        long departed = since;
        Command statement = flight.lastOfTheUsers();
        if (statement != null) {
            last = statement;
        }
        become(Activity.APPLICATION);
        long now = since;
        if (sheet != null) {
            sheet.answered(statement, flight, now - departed, now);
        }
        DebugLog.roundTrip(this, flight, now - departed, failure);
    }

    /** Lists the connection as a client's, which makes its own calls on it, until {@link #clientLeft}. */
    public void heldByClient() {
        Holders.add(this);
    }

    /** That client has made a statement. Enlist does not see when it ends. */
    public void clientMade(String sql) {
        clientSql = sql;
        become(Activity.CLIENT);
        DebugLog.clientStatement(sql);
    }

    /** That client has given the connection back. */
    public void clientLeft() {
        // It joins the abandoned statements before it leaves the holders, so that it is always among one of the two.
        String sql = clientSql;
        PoolQueue pool = lease.pool();
        if (sql != null && pool != null && lease.expectsAnswer()) {
            AbandonedStatements.of(pool).add(lease.connection(), sql);
        }
        ended();
    }

    /** Whether a client has made a statement of its own on the connection, which may still be running. */
    public boolean hasClientStatement() {
        return clientSql != null;
    }

    /** The flight that is out, if there is one. */
    public @Nullable Flight flightOut() {
        Flight flight = lease.flight();
        return flight == null || flight.hasLanded() ? null : flight;
    }

    /** The statement that is running, or else the last one; null if there has been none. */
    public @Nullable String statement() {
        Usage lent = guest;
        if (lent != null) {
            return lent.statement();
        }
        Flight out = flightOut();
        String sql = clientSql;
        Command command = last;
        if (out != null) {
            return out.describe();
        }
        return sql != null ? Notes.statement(sql, null) : command == null ? null : Notes.statement(command);
    }

    /** What a holder is doing with its connection. */
    public String doing(long now) {
        Usage lent = guest;
        if (lent != null) {
            return lent.doing(now);
        }
        Flight out = flightOut();
        String statement = statement();
        if (statement == null) {
            return "with no statement so far";
        } else if (out != null) {
            return (out.isPaused() ? "waiting for the application to take the rows of " : "running ") + statement;
        }
        return clientSql != null
                ? "whose last statement is " + statement
                : "idle for " + Notes.time(now - since) + " after " + statement;
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return this == other;
    }

    @Override
    public int hashCode() {
        return hash;
    }
}
