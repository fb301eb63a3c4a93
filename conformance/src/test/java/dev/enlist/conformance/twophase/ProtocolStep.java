package dev.enlist.conformance.twophase;

import dev.enlist.test.Relay;

/** Each point of the protocol at which a request, or its reply, can be stopped. */
enum ProtocolStep {
    BEFORE_SURVEY(false, OnTwoServers.SURVEY, false, false),
    AFTER_SURVEY(false, OnTwoServers.SURVEY, true, false),
    BEFORE_DECISION_ROW(true, OnTwoServers.DECISION, false, false),
    AFTER_DECISION_ROW(true, OnTwoServers.DECISION, true, false),
    BEFORE_PREPARE(false, OnTwoServers.PREPARE, false, false),
    AFTER_PREPARE(false, OnTwoServers.PREPARE, true, false),
    BEFORE_COMMIT(true, OnTwoServers.COMMIT, false, false),
    AFTER_COMMIT(true, OnTwoServers.COMMIT, true, true),
    BEFORE_COMMIT_PREPARED(false, OnTwoServers.COMMIT_PREPARED, false, true),
    AFTER_COMMIT_PREPARED(false, OnTwoServers.COMMIT_PREPARED, true, true);

    final boolean onDecisionServer;
    final String fragment;
    final boolean reachesServer;

    /** Whether a transaction that gets no further has committed. */
    final boolean committed;

    ProtocolStep(boolean onDecisionServer, String fragment, boolean reachesServer, boolean committed) {
        this.onDecisionServer = onDecisionServer;
        this.fragment = fragment;
        this.reachesServer = reachesServer;
        this.committed = committed;
    }

    Relay.Hold hold(Relay toDecisions, Relay toParticipant) {
        Relay relay = onDecisionServer ? toDecisions : toParticipant;
        return reachesServer ? relay.holdRepliesAfter(fragment) : relay.holdRequestsFrom(fragment);
    }
}
