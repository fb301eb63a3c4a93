package dev.enlist.jmh.report;

/** In a scenario, Enlist's contender should have at least so many times the peer's throughput. */
public record Target(String scenario, String enlist, String peer, double ratio) {}
