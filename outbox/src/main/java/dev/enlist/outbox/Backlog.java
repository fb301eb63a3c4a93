package dev.enlist.outbox;

import java.time.Duration;

/** How far behind an outbox is. Do not implement this interface: later releases may add methods. */
public interface Backlog {

    /**
     * How many messages have yet to be handled. It counts those that are running, backing off or waiting behind their key,
     * but not the dead, nor those whose {@linkplain Message#after delay} has not passed.
     */
    long size();

    /** How long the oldest of those messages has waited since it was first due, or zero if there is none. */
    Duration oldestAge();

    /** How many messages are dead. */
    long dead();
}
