package dev.enlist.jmh.report;

/** Two scenarios of which the second has ten times the work. */
public record Growth(String small, String large, String contender) {}
