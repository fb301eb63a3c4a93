package dev.enlist.outbox;

/** One attempt at handling a message. Later releases may add default methods. */
public interface Delivery {

    /** The message's id. It is the same in each attempt, so another system can use it to drop repeats. */
    long id();

    /** Which attempt this is, from 1. */
    int attempt();
}
