package dev.enlist.outbox;

/** A message that has used up its attempts. Do not implement this interface: later releases may add methods. */
public interface DeadMessage {

    /** The id to give to {@link Outbox#redrive} or {@link Outbox#discard}. */
    long id();

    /** The topic that it was sent with. */
    String topic();

    /** How many attempts were made. */
    int attempts();

    /** The last attempt's exception and its causes, cut at 2,000 characters. The worker's log has the stack trace. */
    String lastError();
}
