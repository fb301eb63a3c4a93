package dev.enlist.jmh.service;

/** The service's requests. */
public enum Request {
    /** One row, which row-level security shows only to its tenant. */
    NOTE,
    /** Twenty orders, each with its customer. */
    PAGE,
    /** An order with its lines. */
    ORDER,
    /** Stores an order, its lines and a message in one transaction. */
    PLACE
}
