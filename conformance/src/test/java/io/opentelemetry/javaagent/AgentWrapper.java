package io.opentelemetry.javaagent;

/** Stands for the interfaces that the agent's connections have, all of which are in packages beneath this one. */
public interface AgentWrapper {}
